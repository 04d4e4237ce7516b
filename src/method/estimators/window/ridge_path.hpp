#pragma once

#include <span>
#include <vector>

#include "core/matrix.hpp"

namespace tqdeim {

/// A ridge regression in the eigenvectors of its normal equations, and some instants to judge it
/// on:
///
///   errors = features x diag(1 / (values + ridge)) x right - truth
struct RidgePath {
  RealMatrix features;         ///< instants x directions
  std::vector<double> values;  ///< the eigenvalue of each direction
  RealMatrix right;            ///< directions x amounts
  RealMatrix truth;            ///< instants x amounts

  [[nodiscard]] RealMatrix errors(double ridge) const;
  /// The squared norm of the errors for each of the ridges, to at least eight digits.
  [[nodiscard]] std::vector<double> squared_errors(std::span<const double> ridges) const;
};

}  // namespace tqdeim
