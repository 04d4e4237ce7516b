#pragma once

#include "method/options/method_table.hpp"

namespace tqdeim {

/// Refuses options that contradict each other or do not fit data of this shape, and fills in
/// `modes` and `sensors` as far as they are known before the decomposition. Not collective.
FitOptions complete_options(FitOptions options, Shape shape, const Labels& labels);

/// What the sensors read of data with these labels. Refuses a variable that it does not have.
Probe probe_for(const FitOptions& options, const Labels& labels);

}  // namespace tqdeim
