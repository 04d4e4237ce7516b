#pragma once

#include <span>

#include "core/matrix.hpp"

namespace tqdeim::linalg {

/// A column that stands elsewhere in the factor than in its matrix.
struct MovedColumn {
  Index from = 0;
  Index to = 0;
};

/// Takes a block of rows into `upper`. Its first `reflected` rows are those of the R of a QR, and
/// the others add up the Gram matrix of what the reflections leave.
void reduce_rows(ConstView block, std::span<const MovedColumn> moved, Index reflected,
                 MatrixView upper);

}  // namespace tqdeim::linalg
