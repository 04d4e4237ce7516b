#pragma once

#include <span>

#include "method/estimators/model_data.hpp"

namespace tqdeim {

/// How many times the field's RMS change exceeds a small noise on the readings, in scaled values.
/// `seen` has the scaled readings of the training samples, less the `levels`.
///
/// Cost: an estimate of two short samples, at a few hundred rows of each rank. Collective.
double noise_gain(const ModelData& model, std::span<const double> seen,
                  std::span<const Complex> levels);

}  // namespace tqdeim
