#pragma once

#include "method/basis/plan.hpp"
#include "method/estimators/estimator.hpp"

namespace tqdeim {

/// The arrays of an estimator that is linear at each frequency:
///
///   field = mean + lift map (readings - mean at the sensors).
///
/// `response` holds the readings that unit coefficients cause, and `map` is its pseudo-inverse.
/// Without a sensor, the map is that of the remaining rows.
struct LinearMap {
  Index times = 0;  ///< of the transform
  Index width = 0;  ///< of the lift
  Index channels = 0;
  bool centred = false;
  bool interpolates = false;  ///< the lift is orthonormal, and the sensors must see all of it
  std::optional<Spectrum> lift{};
  std::optional<Spectrum> mean{};
  std::vector<Matrix> map{};
  std::vector<Matrix> response{};

  static double bytes(const RankShare& share, double width);
  [[nodiscard]] std::vector<StoredArray> arrays() const;
  /// Of local slice `k`. Nothing if the other sensors do not determine the field.
  [[nodiscard]] std::optional<Matrix> map_without(Index k, std::span<const Index> failed) const;
  /// Collective.
  [[nodiscard]] Estimate estimate(const ScaledReadings& readings) const;
};

}  // namespace tqdeim
