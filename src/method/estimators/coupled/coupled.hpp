#pragma once

#include "method/estimators/training.hpp"

/// A new sample as a weighted sum of the training samples, with nearly the same weights at every
/// frequency.
namespace tqdeim {

Fitted fit_coupled(Training& training);
Footprint coupled_footprint(const RankShare& share);

Fitted coupled_of(const Json& form, const ModelSummary& model);
Json settings_json(const CoupledSettings& settings);

}  // namespace tqdeim
