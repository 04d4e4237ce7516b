#pragma once

#include <span>

namespace tqdeim {

/// The step to which some values were rounded, such as 0.01: the median of what their last decimal
/// digits count. Single precision has the digits that it needs. 0 if fewer than eight are neither
/// zero nor a gap.
double rounding_of(std::span<const double> values);

}  // namespace tqdeim
