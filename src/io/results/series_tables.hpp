#pragma once

#include "io/readings/sensor_columns.hpp"
#include "method/apply/readings.hpp"
#include "tqdeim/io/output.hpp"

/// Readings and fields as CSV, with a row for each step.
namespace tqdeim::io {

std::string readings_csv(const ReadingTarget& model, const Readings& readings, Index samples);

/// As write_field, into a record. `dated` gives the times. It needs room on the disk for the field
/// as numbers beside the text. Collective.
std::vector<Index> write_field_table(const Model& model, ReadingsView readings,
                                     const Readings& dated, const Output& output,
                                     const Resources& resources);

}  // namespace tqdeim::io
