#pragma once

#include "instants/network_map.hpp"
#include "method/estimators/instant_training.hpp"

/// The estimator whose amounts a NetworkMap gives.
namespace tqdeim {

Fitted fit_network(Training& training);
Footprint network_footprint(const RankShare& share);

/// `patterns` are as patterns_and_levels gives them.
Fitted network_with(NetworkMap map, RealMatrix patterns, const ModelSummary& model);
Fitted network_of(const Json& form, const ModelSummary& model);
Json settings_json(const NetworkSettings& settings);

}  // namespace tqdeim
