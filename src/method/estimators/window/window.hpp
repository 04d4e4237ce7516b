#pragma once

#include "instants/window_map.hpp"
#include "method/estimators/training.hpp"

/// The field of each instant from the readings up to it:
///
///   field = level + patterns x amounts,
///
/// with the amounts that a WindowMap gives.
namespace tqdeim {

Fitted fit_window(Training& training);
Footprint window_footprint(const RankShare& share);

inline Index usual_patterns_for(Index sensors, Index most) {
  return std::min(most, std::max(usual_patterns, sensors));
}

/// The levels are the last columns of `patterns`, one for real data and two for complex.
Fitted window_with(WindowMap map, RealMatrix patterns, const ModelSummary& model);
Fitted window_of(const Json& form, const ModelSummary& model);
Json settings_json(const WindowSettings& settings);

}  // namespace tqdeim
