#pragma once

#include <vector>

#include "core/matrix.hpp"

namespace tqdeim {

/// The normal equations of a ridge regression, and some instants to judge it on:
///
///   errors = features x (gram + ridge I)^-1 x right - truth
struct RidgePath {
  RealMatrix features;  ///< instants x features
  RealMatrix gram;      ///< or none, once it is diagonal
  RealMatrix right;     ///< features x amounts
  RealMatrix truth;     ///< instants x amounts
  std::vector<double> diagonal{};

  /// Turns into the eigenvectors of `gram`. That takes as long as ten ridges do, makes each further
  /// one cheap, and lets them be as small as the rounding of `gram`.
  void diagonalise();
  /// Not numbers, if the ridge is too small.
  [[nodiscard]] RealMatrix errors(double ridge) const;
};

}  // namespace tqdeim
