#pragma once

#include "method/estimators/per_frequency.hpp"

namespace tqdeim {

/// The paper's estimator: the combination of the basis that fits the readings best. Its lift is
/// the basis itself.
class Interpolation final : public PerFrequency {
 public:
  [[nodiscard]] Index default_modes(Index sensors, Index) const override { return sensors; }
  [[nodiscard]] Index least_sensors(Index modes) const override { return modes; }
  [[nodiscard]] Footprint footprint(const RankShare& share) const override;
  [[nodiscard]] std::vector<ArrayShape> array_shapes(const ModelSummary& model) const override {
    return shapes(model.modes, count_channels(model), false);
  }
  [[nodiscard]] std::optional<std::string> basis_array() const override { return "lift"; }
  void fit(const Training& training, ModelData& model) const override;
  [[nodiscard]] std::unique_ptr<Tracker> tracker(const ModelData& model,
                                                 Index first_step) const override;

 private:
  [[nodiscard]] std::optional<Matrix> map_without(ConstView response,
                                                  ConstView remaining) const override;
};

// Each places a sensor for every mode, and any further ones for the conditioning.
std::vector<Index> sensors_by_pivoted_qr(const Training& training, ModelData& model);
std::vector<Index> sensors_by_residuals(const Training& training, ModelData& model);

}  // namespace tqdeim
