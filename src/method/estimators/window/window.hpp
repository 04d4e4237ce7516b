#pragma once

#include "instants/window_map.hpp"
#include "method/estimators/instant_training.hpp"

/// The estimator whose amounts a WindowMap gives.
namespace tqdeim {

Fitted fit_window(Training& training);
Footprint window_footprint(const RankShare& share);

/// `patterns` are as patterns_and_levels gives them.
Fitted window_with(WindowMap map, RealMatrix patterns, const ModelSummary& model);
Fitted window_of(const Json& form, const ModelSummary& model);
Json settings_json(const WindowSettings& settings);

}  // namespace tqdeim
