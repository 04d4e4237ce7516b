#pragma once

#include "method/apply/assessed.hpp"
#include "method/evaluation/error_tally.hpp"
#include "tqdeim/method/evaluate.hpp"

namespace tqdeim {

/// How the fields of some readings differ from the true ones.
struct Compared {
  std::vector<SampleErrors> samples{};  ///< without bounds
  Errors errors{};
  Index missing = 0;  ///< rows that the model has, and the truth lacks
  Index gaps = 0;     ///< values in the other rows
  std::vector<Index> failed{};
  bool has_basis = false;  ///< so whole data would give projection errors
};

/// `truth` has the model's extra rows too. The samples `skipped` count as missing.
///
/// Cost: one sweep over the truth, and up to two more for clipped fields and for projection errors
/// that cancel. Collective.
Compared compare_fields(const ModelData& model, RowSource& truth, const Assessed& assessed,
                        const UsualSample* usual, std::span<const Index> skipped,
                        const Resources& resources);

}  // namespace tqdeim
