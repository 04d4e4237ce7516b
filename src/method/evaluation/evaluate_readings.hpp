#pragma once

#include <span>

#include "tqdeim/method/evaluate.hpp"

namespace tqdeim {

/// As evaluate, from `readings` that need not be the fields' own values, such as noisy ones. The
/// bound, which is for exact readings, is given only if `exact`. Collective.
Evaluation evaluate_readings(const Model& model, RowSource& fields,
                             std::span<const double> readings, bool exact,
                             const Resources& resources);

}  // namespace tqdeim
