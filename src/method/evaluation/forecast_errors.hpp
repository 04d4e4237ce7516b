#pragma once

#include "method/apply/assessed.hpp"
#include "method/evaluation/error_tally.hpp"

namespace tqdeim {

/// How far the forecasts of one horizon are off, and how far holding the last true field is.
struct ForecastTally {
  Errors forecast;
  Errors held;
};

/// A forecast counts where the `truth` has the step that it is for. The samples `skipped` do not.
///
/// Cost: that of reconstruct, and one sweep over the truth. Collective.
ForecastTally compare_forecasts(const ModelData& model, Index horizon, RowSource& truth,
                                const Assessed& assessed, const UsualSample* usual,
                                std::span<const Index> skipped, const Resources& resources);

}  // namespace tqdeim
