#pragma once

#include <algorithm>
#include <functional>

#include "instants/witness.hpp"

namespace tqdeim {

/// The witnesses while they are learnt: one without each fold, and a last one that has seen all.
struct FoldWitnesses {
  std::vector<Witness> witnesses;
  std::vector<RealMatrix> maps;    ///< of each, channels x inputs: from inputs to its linear misses
  std::vector<RealMatrix> inputs;  ///< instants x inputs, of each fold and of none
  RealMatrix centres;              ///< centres x inputs

  [[nodiscard]] Index folds() const { return std::ssize(witnesses) - 1; }
  /// Ridges a factor of ten apart are told apart by two folds of five.
  [[nodiscard]] Index judging_stride() const { return folds() < 5 ? 1 : 3; }
};

/// The sum of all `parts` but one.
inline RealMatrix all_but(std::span<const RealMatrix> parts, Index one) {
  RealMatrix sum(parts[0].rows(), parts[0].cols());
  for (Index i = 0; i < std::ssize(parts); ++i) {
    if (i != one)
      std::ranges::transform(sum.values(), parts[i].values(), sum.values().begin(), std::plus());
  }
  return sum;
}

}  // namespace tqdeim
