#pragma once

#include <span>
#include <vector>

#include "instants/expectation.hpp"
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
  void exchange(Archive& archive) override;

 private:
  struct Entry {
    double value = 0;  ///< less its course
    double doubt = 1;  ///< its standard deviation, as an input; 0 for a reading
  };

  /// Sets the standardised inputs of the next instant.
  Moment take(std::span<const double> readings, std::span<double> inputs);
  Entry& at(Index lag, Index channel);
  void start_period();
  /// Sets the bins and their variances.
  void average();
  /// Returns the doubt that is left.
  double fill_gaps();

  const WindowMap& map_;
  Index parts_;
  Index step_ = 0;
  Index steps_;
  Index newest_ = 0;
  std::vector<Entry> recent_;  ///< a ring of steps x channels

  std::vector<double> deviations_;
  std::vector<double> bins_;
  std::vector<double> variances_;
  Expectation expectation_;
  RealMatrix inputs_;
  std::vector<Moment> moments_;
  WindowMap::Parts work_;
};

}  // namespace tqdeim
