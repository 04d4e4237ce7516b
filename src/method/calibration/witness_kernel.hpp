#pragma once

#include "method/calibration/fold_witnesses.hpp"

namespace tqdeim {

/// Sets one sensor's weights in every witness: a ridge regression of its linear misses on a kernel
/// of the other sensors' inputs. They stay 0 if no ridge gains on the folds. Not collective.
void learn_kernel(FoldWitnesses& all, Index sensor);

}  // namespace tqdeim
