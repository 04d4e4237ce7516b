#pragma once

#include "method/estimators/training.hpp"

/// The least-mean-square estimate at each frequency. Its lift has a column for each sensor.
namespace tqdeim {

/// With the settings that are given, and the plain ones for the rest.
Fitted fit_wiener(Training& training);
/// Searches those that are not given, and the sampler with them.
Fitted fit_tuned_wiener(Training& training);
Footprint wiener_footprint(const RankShare& share);

/// The covariance gains from more modes than sensors. Beyond three for each, and 64 for a few
/// sensors, what is left out counts as each place's own variation.
inline Index modes_for_covariance(Index sensors, Index most) {
  return std::min(most, std::max<Index>(3 * std::min(sensors, most) + 5, 64));
}

Fitted wiener_of(const Json& form, const ModelSummary& model);
Json settings_json(const WienerSettings& settings);
WienerSettings wiener_settings_in(const Json& json);

}  // namespace tqdeim
