#pragma once

#include "tqdeim/method/options.hpp"

namespace tqdeim {

/// Refuses options that contradict each other or do not fit data of this shape, and fills in
/// `modes` and `sensors` as far as they are known before the decomposition.
FitOptions complete_options(FitOptions options, Shape shape);

}  // namespace tqdeim
