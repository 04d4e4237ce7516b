#pragma once

#include "io/storage/output_file.hpp"
#include "tqdeim/method/model.hpp"

/// Files of time series: readings here, and fields in the public write_field.
namespace tqdeim::io {

/// Writes /readings (sensor, sample, time) and /sensors. Collective.
void write_readings(const ModelSummary& model, std::span<const double> readings, OutputFile& file);

}  // namespace tqdeim::io
