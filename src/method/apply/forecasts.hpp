#pragma once

#include "method/apply/trust_data.hpp"

// A forecast is one more estimator at the same sensors, which has learnt the field of a later step.
// Horizon 0 of a model is the field itself, and those from 1 on are its forecasts, by rising lead.
namespace tqdeim {

/// What --ahead adds to a model. It never changes once it is made or loaded.
struct Forecasts {
  std::vector<Fitted> estimators;      ///< for each lead
  std::optional<UsualSample> usual{};  ///< to compare them with, unless the TrustData has it

  /// All from which `of` makes it again but for its arrays.
  [[nodiscard]] Json form() const;
  /// Refuses a form that makes no sense for this model.
  static Forecasts of(const Json& form, const ModelSummary& model);
  [[nodiscard]] std::vector<StoredArray> arrays(const ModelSummary& model) const;
};

inline Index count_horizons(const ModelSummary& model) { return 1 + std::ssize(model.ahead); }

/// The arrays of a model file. `trust` and `forecasts` may be null.
std::vector<StoredArray> arrays_of(const Estimator& estimator, const TrustData* trust,
                                   const Forecasts* forecasts, const ModelSummary& model);

/// What a table or a viewer calls each layer of each horizon: "", "lower", "upper", "forecast6",
/// "lower_forecast6" and so on.
std::vector<std::string> layer_names(const ModelSummary& model, bool with_interval);

/// The step of a period from which on the forecasts reach beyond the end of the training samples;
/// `unlimited` if they never do.
Index first_overreach(const ModelSummary& model);
/// A warning if they do at this step.
std::optional<Message> overreach_warning(const ModelSummary& model, Index step);

}  // namespace tqdeim
