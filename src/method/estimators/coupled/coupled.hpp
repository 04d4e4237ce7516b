#pragma once

#include "method/estimators/estimator.hpp"

namespace tqdeim {

/// A new sample as a weighted sum of the training samples, with nearly the same weights at every
/// frequency:
///
///   field = mean + basis x coordinates x weights.
///
/// `coordinates` and `seen` are the samples' deviations from their mean, in the basis and at the
/// sensors. The weights are solved for with each call, so a failed sensor is just a row less.
class Coupled final : public Estimator {
 public:
  [[nodiscard]] Index default_modes(Index sensors, Index most) const override;
  [[nodiscard]] Index least_samples() const override { return 2; }
  [[nodiscard]] Footprint footprint(const RankShare& share) const override;
  [[nodiscard]] std::vector<ArrayShape> array_shapes(const ModelSummary& model) const override;
  void fit(const Training& training, ModelData& model) const override;
  [[nodiscard]] std::unique_ptr<Estimate> estimate(const ModelData& model,
                                                   const CheckedReadings& readings) const override;
  [[nodiscard]] double estimate_bytes(const ModelSummary& model, Index samples,
                                      Index slices) const override;
};

/// By the sampler that is given, or else greedily for the deviations from the mean.
std::vector<Index> sensors_for_deviations(const Training& training, ModelData& model);

}  // namespace tqdeim
