#pragma once

#include "method/estimators/estimator.hpp"

/// What the estimators with a basis in each slice have in common.
namespace tqdeim {

/// field = mean + vectors x coefficients, in each slice.
struct LiftedEstimate final : Estimate {
  Expansion expansion;
  std::vector<ConstView> mean;  ///< for each local slice, or empty
  bool orthonormal = false;

  void fill(Index k, Range rows, MatrixView fields) const override;
  Expansion* orthonormal_expansion() override { return orthonormal ? &expansion : nullptr; }
};

/// Takes the mean off each column.
[[nodiscard]] Matrix less_mean(ConstView mean, Matrix columns);

/// Adds to the first slice of a mean field what centring took off each place. Collective.
void add_levels(const Basis& basis, const Spectrum& mean);

/// Model::expected_error from the mean square error of each row that this rank holds, in the values
/// of the basis.
std::vector<double> errors_in_unit(const Basis& basis, std::span<const double> mean_squares);

}  // namespace tqdeim
