#pragma once

#include <functional>
#include <span>
#include <vector>

#include "parallel/communicator.hpp"

namespace tqdeim {

/// The global position of the largest score. Scores within a relative 1e-9 of it tie, and the
/// lowest position wins, so that rounding and the number of ranks decide nothing. Negative scores
/// are never chosen; -1 if all are. `scores` start at position `first`. Collective.
Index best_position(const Communicator& comm, std::span<const double> scores, Index first);

/// Chooses a row, given what is left of this rank's rows and their squared norms; -1 to stop.
using PivotRule = std::function<Index(ConstView rest, std::span<const double> squared_norms)>;

/// Up to `count` pivots of the pivoted QR of the adjoint of a matrix whose rows are spread over
/// `comm`; `rows` start at row `first`. Collective.
std::vector<Index> pivot_rows(const Communicator& comm, ConstView rows, Index first, Index count,
                              const PivotRule& choose);

}  // namespace tqdeim
