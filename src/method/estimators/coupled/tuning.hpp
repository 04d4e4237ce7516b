#pragma once

#include "method/estimators/coupled/weights.hpp"
#include "method/estimators/training.hpp"

namespace tqdeim {

/// Samples as their mean, and their deviations from it over the root of their number.
struct Centred {
  Matrix mean;
  Matrix deviations;

  /// Rows whose deviations are no longer than `rounding` do not vary at all.
  Centred(Matrix samples, double rounding);
};

/// Puts column j of `from` at column `positions[j]`.
void set_columns(ConstView from, std::span<const Index> positions, MatrixView to);

/// What cross-validation on the training samples finds, in the values of the basis.
struct CoupledTuning {
  CoupledSettings settings;
  /// The geometric mean of the held samples' squared errors, summed over the slices.
  double typical_error = 0;
  /// For an expected error: for each local slice, the errors of all samples as modes x samples.
  std::vector<Matrix> errors{};
};

/// Finds the settings that the options leave open. `deviations` are those of the samples in the
/// coordinates of the basis, and `tail` is the mean squared length of what lies outside it.
///
/// Cost: about a hundred calls of SampleWeights::of, and nothing that grows with the places.
/// Collective.
CoupledTuning tune_coupling(const Training& training, std::span<const Matrix> deviations,
                            double tail);

}  // namespace tqdeim
