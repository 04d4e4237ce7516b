#pragma once

#include <vector>

#include "method/apply/forecasts.hpp"
#include "method/data/channels.hpp"
#include "method/data/mask.hpp"
#include "method/estimators/estimator.hpp"
#include "tqdeim/core/resources.hpp"

namespace tqdeim {

/// What the channels read in training, in the data's unit. It fills gaps in readings, and tells
/// readings that are far off. A model of format 1 has none, and a causal one only the ranges.
struct SensorHistory {
  Index samples = 0;
  /// This rank's even share of the doubles of (channel, sample, time).
  std::vector<double> share{};
  /// The least and the largest value of each channel, over all training samples.
  std::vector<double> ranges{};
};

/// The doubles of a whole history of so many samples.
inline Index history_size(const ModelSummary& model, Index samples) {
  return product(std::array{count_channels(model), samples, model.shape.doubles_per_tube()});
}

/// What a Model holds.
struct ModelData {
  ModelSummary summary;
  Fitted fitted;  ///< null if only the header was loaded
  Layout layout;  ///< whose frequencies mean nothing here
  Mask masked;
  Labels labels{};
  Scaling scaling{};  ///< between the data and the estimator
  SensorHistory history{};
  std::vector<double> expected_error{};      ///< for this rank's own rows, or empty
  std::vector<Message> warnings{};           ///< if it was fitted here; the summary spells them out
  std::shared_ptr<const TrustData> trust{};  ///< if it is validated
  /// What was free once it was made. Looking can take longer than reconstructing a sample.
  Resources machine{};
  std::vector<double> error_of_field{};  ///< `expected_error` without the extra rows, if it has any
  std::shared_ptr<const Forecasts> forecasts{};  ///< if it has any leads
  Index lead = 0;  ///< of `fitted`, while this is only the draft of a forecast

  [[nodiscard]] const Communicator& comm() const { return layout.comm(); }
  /// Those of this rank's rows that are no extra ones.
  [[nodiscard]] Range field_rows() const {
    return within({0, count_field_rows(summary)}, layout.own_rows());
  }
  /// The row of the tensor that gives an estimate.
  [[nodiscard]] Index row_of_estimate(Index number) const {
    return summary.shape.space - (summary.estimates - number) * summary.variables;
  }
  /// Refuses a model of which only the header was loaded, as estimator does.
  void require_whole() const;
  [[nodiscard]] const Estimator& estimator(Index horizon = 0) const;
  /// Null if it has none.
  [[nodiscard]] const UsualSample* usual() const {
    return trust ? &trust->usual : forecasts && forecasts->usual ? &*forecasts->usual : nullptr;
  }
  [[nodiscard]] std::vector<StoredArray> arrays() const {
    return arrays_of(estimator(), trust.get(), forecasts.get(), summary);
  }
  /// Of fields and arrays with so many steps.
  [[nodiscard]] Layout layout_for(Index times) const {
    return layout.with(linalg::Frequencies{times, summary.shape.complex});
  }
};

/// Those of the field, or of a forecast.
RowRules row_rules(const ModelData& model, Index horizon);

/// Gives a summary its view of the estimator.
void show_estimator(const Estimator& estimator, ModelSummary& summary);
/// Lengthens its recall to that of the forecasts.
void show_forecasts(const Forecasts& forecasts, ModelSummary& summary);

/// With the memory and threads that were free once the model was made, for those not given.
/// Collective.
Resources with_defaults(const ModelData& model, Resources resources);

/// Collective.
Model model_of(ModelData data);

/// Refuses a length of samples that the model does not take.
void check_length(const ModelSummary& model, Index times);

}  // namespace tqdeim
