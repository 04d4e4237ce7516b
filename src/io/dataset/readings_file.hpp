#pragma once

#include "io/dataset/file_source.hpp"
#include "io/text/text_table.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim::io {

/// One sample as (sensor, time), from a table with a row for each time step or for each sensor.
/// `axes` is "time,space" or "space,time", or empty to go by the table's shape.
std::vector<double> readings_in(const TextTable& given, std::span<const Index> sensors, Index times,
                                std::string_view axes);

/// The readings for this model, from CSV or any data format, within `memory` bytes. Not collective.
Readings read_readings_file(const Inputs& inputs, const ModelSummary& model, Index memory);

}  // namespace tqdeim::io
