#pragma once

#include "io/storage/output_file.hpp"
#include "tqdeim/core/resources.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim::io {

/// Writes /readings (sensor, sample, time) and /sensors. Collective.
void write_readings(const ModelSummary& model, std::span<const double> readings, OutputFile& file);

/// Reconstructs into /field (space axes..., sample, time), with /expected_error if the model has
/// one. Returns the places of the sensors that failed. Collective.
std::vector<Index> write_field(const Model& model, const Grid& grid,
                               std::span<const double> readings, OutputFile& file,
                               const Resources& resources);

}  // namespace tqdeim::io
