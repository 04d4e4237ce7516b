#pragma once

#include "instants/widths.hpp"
#include "method/estimators/estimator.hpp"

namespace tqdeim {

/// The mean of the training samples at each of this rank's rows, in the data's unit.
struct UsualSample {
  Index times = 1;      ///< 1 if the training data is one record, and only the level is known
  RealMatrix values{};  ///< rows x (cell, part)

  /// Those of a long sample share a cell, lest it take more room than the estimator.
  [[nodiscard]] Index steps_per_cell() const { return ceil_div(times, 1024); }
  [[nodiscard]] Index cells() const { return ceil_div(times, steps_per_cell()); }
  [[nodiscard]] StoredArray array(const ModelSummary& model) const {
    return {"trust/usual", &values, std::nullopt, cells() * (model.shape.complex ? 2 : 1)};
  }
};

/// What validation adds to a model. It never changes once it is made or loaded.
struct TrustData {
  Witness witness;
  std::vector<Widths> widths;  ///< for each horizon: of the field, and then of each forecast
  UsualSample usual;

  /// All from which `of` makes it again but for its arrays.
  [[nodiscard]] Json form() const;
  /// Refuses a form that makes no sense.
  static TrustData of(const Json& form, const ModelSummary& model);
  [[nodiscard]] std::vector<StoredArray> arrays(const ModelSummary& model) const;
};

}  // namespace tqdeim
