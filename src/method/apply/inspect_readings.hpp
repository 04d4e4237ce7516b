#pragma once

#include <map>
#include <span>
#include <string>

#include "method/apply/readings.hpp"

namespace tqdeim {

/// As inspect_readings, for samples of any length.
std::vector<Message> inspect_samples(const ModelData& model, const ReadingsView& readings,
                                     std::span<const double> dates, Calendar calendar);

/// As inspect_readings, for the real readings of one instant. Each warning has a key for its kind
/// and its channel. Not collective.
std::map<std::string, Message> inspect_instant(const ModelData& model,
                                               std::span<const double> readings);

/// For each channel, those beyond which a reading is far from its range in training.
std::vector<std::array<double, 2>> reading_limits(const ModelData& model);

/// Of readings with too few digits for a validated model. The other sensors seldom show such small
/// errors, so there is no alarm. One channel's readings follow those of the other.
std::optional<Message> rounding_warning(const ModelData& model, std::span<const double> readings);

}  // namespace tqdeim
