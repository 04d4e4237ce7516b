#pragma once

#include <optional>
#include <vector>

#include "algebra/unfolded_svd.hpp"

namespace tqdeim {

/// The leading patterns of single instants: nearly the POD of the unfolded tensor. They are real,
/// and complex data has complex amounts of them.
struct Patterns {
  /// The instants that were used, rising, each as sample x times + time.
  std::vector<Index> steps;
  /// About one in so many steps of a sample is among them.
  Index stride = 1;
  RealMatrix vectors;  ///< this rank's rows x patterns, orthonormal over all ranks
  /// Instants x patterns, on every rank. Imaginary parts follow the real ones in the same row.
  RealMatrix amounts;
  std::vector<double> values;  ///< singular values, as they would be of all instants
  std::vector<double> rest;    ///< the mean square that the patterns leave of each own row

  [[nodiscard]] Index count() const { return vectors.cols(); }
  /// Rows like those of `amounts`, with the imaginary parts in rows of their own.
  [[nodiscard]] ConstRealView by_part(const RealMatrix& rows) const {
    return {rows.values().data(), std::ssize(rows.values()) / count(), count(), count()};
  }
  /// Patterns of the same size, such as the two of a travelling wave, can be mixed by rounding. So
  /// they must stay together, or the number of ranks would show.
  [[nodiscard]] bool can_cut_at(Index first) const {
    return first == count() || values[first - 1] > (1 + 1e-6) * values[first];
  }
};

/// More instants add time and memory, and next to nothing to a regression on a thousand features.
constexpr Index most_instants = 24'576;

/// Up to `count` patterns of up to so many `instants`, by two sweeps of a randomised subspace
/// iteration. Those below 1e-7 of the first are left out. Nothing if `after_first_sweep` gave up.
///
/// Cost: 8 x rows x instants x count operations, shared evenly, and two sums of an instants x count
/// matrix over the ranks. Collective.
std::optional<Patterns> learn_patterns(const Layout& layout, const Unfolding& unfolding,
                                       Index count, Index instants, const Resources& resources);

}  // namespace tqdeim
