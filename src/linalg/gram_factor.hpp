#pragma once

#include <optional>
#include <span>

#include "core/matrix.hpp"

// The Gram matrix A^H A takes half the arithmetic of a QR, but is off by eps |A|^2, which drowns
// the singular values below 1e-8 |A|. So a few Householder reflections first take the large part
// out of A, and only the rest B goes into a Gram matrix, with an error of eps |B|^2.
namespace tqdeim::linalg {

/// What a factor must resolve: the first `modes` singular values and vectors, and the next value.
struct Resolution {
  Index modes = 0;
  double floor = 0;  ///< singular values below it count as zero

  /// Whether an `error` in A^H A moves those no further than a change of A by 1e-13 |A| could,
  /// whatever the gaps between them. `values` are those of A, which has `cols` columns, falling.
  [[nodiscard]] bool is_met(std::span<const double> values, Index cols, double error) const;
};

/// F^H F = A^H A up to `error`. F is not triangular, and has no more rows than columns.
struct GramFactor {
  Matrix factor;
  double error = 0;
};

/// None where a QR is about as fast. A sample of the rows decides how many reflections to make, so
/// the caller must check that the resolution is met.
///
/// Cost: 8 m n^2 - 4 m (n - d)^2 flops for an m x n matrix and d reflections.
std::optional<GramFactor> gram_factor(ConstView a, Resolution wanted);

}  // namespace tqdeim::linalg
