#pragma once

#include <optional>
#include <vector>

#include "method/basis/mask.hpp"
#include "parallel/spectrum.hpp"
#include "tqdeim/core/resources.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// What every method ends in. At each frequency,
///
///   field = mean + lift map (readings - mean at the sensors).
///
/// A lift with a single slice serves every frequency; each rank then has its own rows of it.
struct ModelData {
  ModelSummary summary;
  Spectrum lift;  ///< space x m
  /// For each local slice of the lift: the readings (sensors x m) that unit coefficients cause,
  /// and the pseudo-inverse of that. Without a sensor, the map is that of the remaining rows.
  std::vector<Matrix> response;
  std::vector<Matrix> map;
  Mask masked;
  std::optional<Spectrum> mean{};        ///< space x 1
  std::vector<double> expected_error{};  ///< for this rank's own rows, or empty

  mutable Resources defaults{};  ///< of this machine, from the first reconstruction on

  /// That of the fields.
  [[nodiscard]] Layout layout() const {
    return lift.layout().with(linalg::frequencies_of(summary.shape));
  }
  /// The local slice of the lift for local slice `k` of a field.
  [[nodiscard]] Index lift_slice(Index k) const {
    return lift.layout().frequencies().times == 1 ? 0 : k;
  }
};

/// The map of a slice from its response, with its rank and smallest singular value.
struct Inversion {
  Matrix map;
  Index rank = 0;
  std::vector<double> values;
};
Inversion invert_response(Method method, ConstView response);

}  // namespace tqdeim
