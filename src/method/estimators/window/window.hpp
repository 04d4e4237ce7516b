#pragma once

#include "method/estimators/estimator.hpp"

namespace tqdeim {

/// The field of each instant from the readings up to it:
///
///   field = level + patterns x amounts,
///
/// with the amounts that a WindowMap gives. The levels are the last columns of the table
/// `patterns`, one for real data and two for complex.
class Window final : public Estimator {
 public:
  [[nodiscard]] Index default_modes(Index sensors, Index most) const override {
    return std::min(most, std::max(usual_patterns, sensors));
  }
  [[nodiscard]] Footprint footprint(const RankShare& share) const override;
  [[nodiscard]] std::vector<ArrayShape> array_shapes(const ModelSummary& model) const override;
  void fit(const Training& training, ModelData& model) const override;

  [[nodiscard]] bool is_causal() const override { return true; }
  [[nodiscard]] std::unique_ptr<Estimate> estimate(const ModelData& model,
                                                   const CheckedReadings& readings) const override;
  [[nodiscard]] double estimate_bytes(const ModelSummary& model, Index samples,
                                      Index slices) const override;
  [[nodiscard]] std::unique_ptr<Tracker> tracker(const ModelData& model,
                                                 Index first_step) const override;
};

/// Where they tell the most about one instant.
std::vector<Index> sensors_for_instants(const Training& training, ModelData& model);

}  // namespace tqdeim
