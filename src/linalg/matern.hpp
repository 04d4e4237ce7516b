#pragma once

#include <span>

namespace tqdeim::linalg {

/// Overwrites each square s with (1 + d) exp(-d), where d = sqrt(s). A negative s counts as zero.
void matern_of_squares(std::span<double> squares);

}  // namespace tqdeim::linalg
