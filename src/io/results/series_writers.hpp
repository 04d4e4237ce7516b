#pragma once

#include "io/readings/sensor_columns.hpp"
#include "io/storage/output_file.hpp"
#include "tqdeim/io/dataset.hpp"

/// Files of time series, whose format follows from their name.
namespace tqdeim::io {

/// As write_readings, for a model of which only the summary and labels are at hand. Collective.
void write_readings(const ReadingTarget& model, const Readings& readings, OutputFile& file);

/// The readings of some fields, with their dates if they have any.
Readings readings_of(std::vector<double> values, const Labels& fields, Shape shape);

/// A warning if the name promises another format than the file will have. `formats` are the
/// suffixes that are honoured beside HDF5, between spaces.
std::vector<Message> suffix_warnings(const fs::path& path, std::string_view formats = "");

}  // namespace tqdeim::io
