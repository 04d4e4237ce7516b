#pragma once

#include "io/dataset/file_source.hpp"
#include "io/text/text_table.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim::io {

/// One sample as (sensor, time), from a table with a row for each time step or for each sensor.
/// `axes` is "time,space" or "space,time", or empty to go by the table's shape.
std::vector<double> readings_in(const TextTable& given, std::span<const Index> sensors, Index times,
                                std::string_view axes);

/// (sensor, sample, time) for this model, from CSV or any data format, within `memory` bytes.
/// Doubts are added to `warnings`. Not collective.
std::vector<double> read_readings(const Inputs& inputs, const ModelSummary& model, Index memory,
                                  std::vector<std::string>& warnings);

}  // namespace tqdeim::io
