#pragma once

#include "method/calibration/residuals.hpp"
#include "method/calibration/witness_learning.hpp"

namespace tqdeim {

/// Sets all of `widths` but its losses and its recovery, which stay zero. Its knots and groups are
/// given. Returns Model::expected_error.
///
/// Cost: a pass over the sums of each row, and sorting the probes. Collective.
std::vector<double> learn_widths(const ModelData& model, const Residuals& residuals,
                                 const Probes& probes, const LearntWitness& learnt, Widths& widths);

}  // namespace tqdeim
