#pragma once

#include "method/data/channels.hpp"
#include "method/estimators/estimator.hpp"

namespace tqdeim {

/// One whose amounts a `Map` gives.
template <class Map>
class MappedEstimator : public InstantEstimator {
 public:
  /// `patterns` are as patterns_and_levels gives them.
  MappedEstimator(Map map, RealMatrix patterns, const ModelSummary& model)
      : map_(std::move(map)),
        patterns_(std::move(patterns)),
        parts_(model.shape.complex ? 2 : 1),
        modes_(patterns_.cols() - parts_),
        channels_(count_channels(model) * parts_) {}

  [[nodiscard]] double estimate_bytes(Shape fields, Index /*slices*/) const final {
    return to_double(patterns_.cols()) * to_double(fields.doubles_per_row()) * real_bytes;
  }

 protected:
  Map map_;
  RealMatrix patterns_;
  Index parts_;
  Index modes_;
  Index channels_;

 private:
  [[nodiscard]] ConstRealView patterns() const final { return patterns_; }
  [[nodiscard]] std::optional<InstantMap> map(std::span<const Index> /*failed*/) const final {
    return borrowed(map_);
  }
};

}  // namespace tqdeim
