#pragma once

#include <span>

#include "method/apply/readings.hpp"
#include "tqdeim/method/evaluate.hpp"

namespace tqdeim {

struct EvaluationUse {
  bool exact = true;  ///< the readings are the fields' own values, which the bound needs
  TrustOptions trust{};
  const UsualSample* usual = nullptr;  ///< for a model that has none
};

/// As evaluate, from `readings` that need not be the fields' own values, such as noisy ones.
/// Collective.
Evaluation evaluate_readings(const Model& model, RowSource& fields,
                             std::span<const double> readings, const EvaluationUse& use,
                             const Resources& resources);

/// Those of `fields`, with their length and with which of their samples follow each other.
ReadingsView view_of(const Model& model, const RowSource& fields, std::span<const double> readings);

}  // namespace tqdeim
