#pragma once

#include <span>

#include "core/sizes.hpp"
#include "tqdeim/core/types.hpp"

/// Sums over a row of values, in one pass and in any unit. A complex value is two doubles.
namespace tqdeim::linalg {

/// Of the values that are not NaN.
struct Spread {
  Index count = 0;
  Complex mean;
  double norm = 0;  ///< of their deviations from the mean

  [[nodiscard]] double rms() const { return count > 0 ? norm / std::sqrt(to_double(count)) : 0; }
};
Spread spread_of(std::span<const double> values, bool complex);

struct Magnitude {
  double norm = 0;
  double largest = 0;
};
Magnitude magnitude_of(std::span<const double> values, bool complex);

/// Replaces NaN by straight lines between the values around it, and at the ends by the nearest
/// value. The series is every `stride`-th double. Without any value it becomes zeros.
void draw_lines(std::span<double> series, Index stride = 1);

}  // namespace tqdeim::linalg
