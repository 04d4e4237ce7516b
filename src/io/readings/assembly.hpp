#pragma once

#include "io/readings/row_steps.hpp"

namespace tqdeim::io {

/// The readings of a log in the `samples` that Inputs::samples names, within `memory` bytes. Of the
/// rows in one slot the nearest that has a value counts, and of equal ones the last, with a warning
/// if they disagree. For a model that takes any length, the samples end with their last row.
Readings assemble(const Log& log, RowSteps placed, const ReadingTarget& model,
                  const std::string& samples, Index memory);

/// Those that Inputs::samples names, or all.
Readings named_samples(const Readings& readings, const std::string& samples,
                       const ReadingTarget& model);

}  // namespace tqdeim::io
