#include "instants/live_model.hpp"

#include "instants/network_tracker.hpp"
#include "instants/window_tracker.hpp"

namespace tqdeim {

std::unique_ptr<Tracker> tracker_of(const InstantMap& map, Index parts) {
  if (const auto* window = std::get_if<1>(&map))
    return std::make_unique<WindowTracker>(**window, parts);
  if (const auto* network = std::get_if<2>(&map))
    return std::make_unique<NetworkTracker>(**network, parts);
  return std::make_unique<InterpolatingTracker>(std::get<0>(map), parts);
}

}  // namespace tqdeim
