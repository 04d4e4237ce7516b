#pragma once

#include <span>
#include <vector>

#include "core/matrix.hpp"

namespace tqdeim {

/// Of jointly normal `values` with mean 0 and this inverse covariance, replaces those that have a
/// variance, which may be infinite, by their expected values given all. Returns the variances that
/// are left.
///
/// Cost: the cube of their number.
std::vector<double> expect(ConstRealView precision, std::span<const double> variances,
                           std::span<double> values);

}  // namespace tqdeim
