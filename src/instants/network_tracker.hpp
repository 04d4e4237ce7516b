#pragma once

#include "instants/network_map.hpp"
#include "instants/tracker.hpp"

namespace tqdeim {

/// Keeps the recent readings for a NetworkMap. With a period it forgets them at the start of each,
/// unless it carries. Its patterns are as set_with_levels takes them.
///
/// Cost of an instant: that of the map, and the cube of the number of bins without a reading.
class NetworkTracker final : public Tracker {
 public:
  /// `map` must outlive it. A value has so many `parts`.
  NetworkTracker(const NetworkMap& map, Index parts);

  void restart(Index step) override;
  void next(ConstRealView readings, RealView amounts) override;
  void skip(ConstRealView readings) override;
  void exchange(Archive& archive) override;

 private:
  /// Returns the position in the period.
  Index take(std::span<const double> readings);

  const NetworkMap& map_;
  Index parts_;
  Index step_ = 0;
  RealMatrix recent_;  ///< steps x channels, the oldest first

  RealMatrix inputs_;
  NetworkInputs::Work forming_;
  NetworkMap::Work work_;
};

}  // namespace tqdeim
