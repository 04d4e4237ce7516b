#pragma once

#include "method/calibration/witness_learning.hpp"

namespace tqdeim {

/// Sets the losses and the recovery of `widths`, which are the model's and otherwise complete. It
/// takes readings away from a few training samples, and sees how far their fields move.
///
/// Cost: reconstructing 2 x groups + 2 samples, up to three times for small data. Collective.
void measure_losses(const ModelData& model, const SensorRecord& record, Index horizon,
                    Widths& widths, const Resources& resources);

}  // namespace tqdeim
