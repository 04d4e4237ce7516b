#pragma once

#include <span>

namespace tqdeim::linalg {

/// Overwrites each square s with (1 + d) exp(-d), where d = sqrt(s). A negative s counts as zero.
void matern_of_squares(std::span<double> squares);

/// Adds rate x (value - centres[j])^2 to each sums[j].
void add_squared_distances(double value, std::span<const double> centres, double rate,
                           std::span<double> sums);

}  // namespace tqdeim::linalg
