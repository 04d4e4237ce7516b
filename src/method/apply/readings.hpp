#pragma once

#include "core/clock.hpp"
#include "method/apply/model_data.hpp"
#include "method/data/part.hpp"
#include "tqdeim/method/readings.hpp"

namespace tqdeim {

/// The values of Readings, wherever they lie, with the length of their samples.
struct ReadingsView {
  std::span<const double> values;
  Index times = 0;
  std::vector<bool> follows{};       ///< as consecutive_samples gives it
  std::span<const Index> lengths{};  ///< as in Labels; past its end a sample has no gaps

  /// A length of 0 is that of the model.
  ReadingsView(const ModelSummary& model, std::span<const double> all, Index length = 0)
      : values(all), times(length != 0 ? length : model.shape.times) {}
  ReadingsView(const Model& model, const Readings& readings)
      : ReadingsView(model.summary(), readings.values, readings.times) {
    follows = consecutive_samples(model.labels().clock, readings.dates, times);
    if (readings.one_series && readings.dates.empty() && times > 0) {
      const Index tubes = count_channels(model.summary()) * (model.summary().shape.complex ? 2 : 1);
      follows.assign(std::ssize(values) / tubes / times, true);
    }
  }

  /// The steps of each stretch of so many samples over which the model keeps its memory.
  [[nodiscard]] std::vector<Range> runs(const ModelSummary& model, Index samples) const {
    return runs_of(model.recall && model.recall->carries ? follows : std::vector<bool>(), samples,
                   times);
  }
};

/// That of their fields. Refuses readings that are not the same number of whole samples on every
/// rank. Collective.
Shape shape_of_fields(const ModelData& model, const ReadingsView& readings);

/// Readings as the model's estimator takes them. Fills gaps with at most `memory` bytes, and
/// refuses infinities and samples without any reading. The model must outlive them. Collective.
ScaledReadings scaled_readings(const ModelData& model, const ReadingsView& readings, Index memory);

/// The places of the sensors that have no reading in some sample, rising.
std::vector<Index> failed_sensors(const ModelSummary& model, const ReadingsView& readings);

/// "sensor 2 (place 17)".
std::string channel_text(const ModelData& model, Index channel);

}  // namespace tqdeim
