#pragma once

#include <span>
#include <vector>

#include "tqdeim/core/types.hpp"

/// Values at uneven times, brought onto even steps.
namespace tqdeim {

/// A time that is this share of a step away from it counts as on it.
constexpr double nearly_on_a_step = 0.05;

/// The values of one series at rising `targets`, which are `step` apart. `times` rise, and `values`
/// has one for each, with NaN for a gap. A target takes a value that is nearly on it, and else
/// lies on the line between the two around it. It is NaN outside the series, and in a pause: an
/// interval of over 2.5 times both the step and the shorter interval beside it.
void resample(std::span<const double> times, std::span<const double> values,
              std::span<const double> targets, double step, std::span<double> result);

/// The multiples of `step` that rising `times` span, or if most of them lie on steps from the
/// first, those.
std::vector<double> even_times_over(std::span<const double> times, double step);

}  // namespace tqdeim
