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

}  // namespace tqdeim
