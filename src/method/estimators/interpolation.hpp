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
    return shapes(model.modes, std::ssize(model.sensors), false);
  }
  [[nodiscard]] std::optional<std::string> basis_array() const override { return "lift"; }

 private:
  [[nodiscard]] std::optional<Matrix> map_without(ConstView response,
                                                  ConstView remaining) const override;
  [[nodiscard]] bool has_orthonormal_lift() const override { return true; }
};

/// Sensors by pivoted QR: the paper's Algorithm 2, or on the unfolded basis its Algorithm 3.
void fit_qdeim(const Training& training, ModelData& model);
/// Sensors by greedy residuals.
void fit_deim(const Training& training, ModelData& model);

}  // namespace tqdeim
