#pragma once

#include <span>
#include <vector>

#include "instants/tracker.hpp"
#include "instants/window_map.hpp"

namespace tqdeim {

/// Turns readings into the inputs of a WindowMap, and those into amounts. Its patterns are as
/// set_with_levels takes them.
///
/// Cost of an instant: that of the map, and the cube of the number of bins that gaps touch.
class WindowTracker final : public Tracker {
 public:
  /// `map` must outlive it. A value has so many `parts`.
  WindowTracker(const WindowMap& map, Index parts);

  void restart(Index step) override;
  void next(ConstRealView readings, RealView amounts) override;
  void skip(ConstRealView readings) override;

 private:
  struct Entry {
    double value = 0;  ///< less its course
    double doubt = 1;  ///< its standard deviation, as an input; 0 for a reading
  };

  /// Sets the standardised inputs of the next instant.
  Moment take(std::span<const double> readings, std::span<double> inputs);
  Entry& at(Index lag, Index channel);
  void start_period();
  /// Sets the bins, and returns the variance of each.
  std::vector<double> average(std::span<double> bins);
  /// Returns the doubt that is left.
  double fill_gaps(std::span<const double> variances, std::span<double> bins);

  const WindowMap& map_;
  Index parts_;
  Index step_ = 0;
  Index steps_;
  Index newest_ = 0;
  std::vector<Entry> recent_;  ///< a ring of steps x channels
};

}  // namespace tqdeim
