#pragma once

#include "io/dataset/file_source.hpp"
#include "io/readings/sensor_columns.hpp"

/// Which place of an array of readings belongs to which sensor.
namespace tqdeim::io {

/// The place of the source that each sensor has. Nothing if no labels tell. `listed` are the places
/// that its file says they are, or none.
Extent places_of_sensors(const FileSource& source, const std::vector<double>& listed,
                         const ReadingTarget& model, std::vector<Message>& warnings);

/// The same for probes, each of which reads the model's place that is nearest to it. Refuses a
/// sensor that has none.
Extent probes_of_sensors(const FileSource& source, const ReadingTarget& model,
                         std::vector<Message>& warnings);

/// Compares the coordinates that `given` has at the sensors' `places` with the model's.
void warn_of_moved_sensors(const std::string& name, const Labels& given, const Extent& places,
                           const ReadingTarget& model, std::vector<Message>& warnings);

}  // namespace tqdeim::io
