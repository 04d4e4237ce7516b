#pragma once

#include "tqdeim/method/options.hpp"

namespace tqdeim {

constexpr bool interpolates(Method method) {
  return method != Method::t_wiener && method != Method::automatic;
}

/// Whether the basis is that of the unfolded tensor, which serves every frequency.
constexpr bool unfolds(Method method) { return method == Method::qdeim || method == Method::deim; }

/// Refuses options that contradict each other, whatever the data.
void check_options(const FitOptions& options);

/// Refuses options that do not fit data of this shape, and fills in `modes` and `sensors` as far
/// as they are known before the decomposition.
FitOptions complete_options(FitOptions options, Shape shape);

/// The most modes that data of this shape has.
Index most_modes(Method method, Shape shape);

}  // namespace tqdeim
