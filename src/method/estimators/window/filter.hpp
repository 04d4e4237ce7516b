#pragma once

#include <span>
#include <vector>

#include "method/estimators/window/map.hpp"

namespace tqdeim {

/// Turns readings into the inputs of a WindowMap, one instant after the other.
///
/// With a period, it starts afresh at each, as if the first reading had always held. What it does
/// not know is replaced by its expected value given the rest of the window: a gap, a failed sensor,
/// and the time before the first reading.
class WindowFilter {
 public:
  /// `map` must outlive it.
  WindowFilter(const WindowMap& map, Index first_step);

  /// Sets the standardised inputs of the next instant. NaN is a gap.
  ///
  /// Cost: steps x channels operations, and the cube of the number of bins that gaps touch.
  Moment next(std::span<const double> readings, std::span<double> inputs);

 private:
  struct Entry {
    double value = 0;  ///< less its course
    double doubt = 1;  ///< its standard deviation, as an input; 0 for a reading
  };

  Entry& at(Index lag, Index channel);
  void start_period();
  /// Sets the bins, and returns the variance of each.
  std::vector<double> average(std::span<double> bins);
  /// Returns the doubt that is left.
  double fill_gaps(std::span<const double> variances, std::span<double> bins);

  const WindowMap& map_;
  Index step_;
  Index steps_;
  Index newest_ = 0;
  std::vector<Entry> recent_;  ///< a ring of steps x channels
};

}  // namespace tqdeim
