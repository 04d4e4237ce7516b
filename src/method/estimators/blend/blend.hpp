#pragma once

#include "method/estimators/estimator.hpp"

namespace tqdeim {

/// A weighted mean of the fields of t-wiener and of a window on the same sensors. One knows the
/// whole sample and the other is not linear, so their errors differ and partly cancel. It has the
/// arrays of both.
class Blend final : public Reconstructor {
 public:
  [[nodiscard]] std::vector<ArrayShape> array_shapes(const ModelSummary& model) const override;
  [[nodiscard]] std::string folder() const override { return "blend/"; }
  [[nodiscard]] std::unique_ptr<Estimate> estimate(const ModelData& model,
                                                   const CheckedReadings& readings) const override;
  [[nodiscard]] double estimate_bytes(const ModelSummary& model, Index samples,
                                      Index slices) const override;
};

const Blend& the_blend();

/// The models have the same sensors, and each rank has its own rows of both. Not collective.
ModelData blended(const ModelData& wiener, const ModelData& window, double window_share);

}  // namespace tqdeim
