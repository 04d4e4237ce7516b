#pragma once

#include "method/estimators/training.hpp"

/// The paper's estimator: the combination of the basis that fits the readings best.
namespace tqdeim {

// Each places a sensor for every mode, and any further ones for the conditioning.
Fitted fit_by_pivoted_qr(Training& training);
Fitted fit_by_residuals(Training& training);
Footprint interpolation_footprint(const RankShare& share);

/// Of the kinds "t-interpolation", with a basis for each frequency, and "interpolation".
Fitted interpolation_of(const Json& form, const ModelSummary& model);

}  // namespace tqdeim
