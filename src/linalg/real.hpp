#pragma once

#include <span>

#include "linalg/dense.hpp"

/// Kernels of one process on real, row-major matrices.
namespace tqdeim::linalg {

/// op_a(a) op_b(b).
RealMatrix product(ConstRealView a, Op op_a, ConstRealView b, Op op_b);
/// c = alpha op_a(a) op_b(b) + beta c, in single precision.
void multiply_singles(float alpha, View<const float> a, Op op_a, View<const float> b, Op op_b,
                      float beta, View<float> c);
/// Adds a^T a to the symmetric `sum`.
void add_gram(ConstRealView a, RealView sum);

/// Overwrites a symmetric matrix with the lower triangular L of L L^T. False if it is not positive
/// definite.
[[nodiscard]] bool cholesky(RealView a);
/// b = op(L)^-1 b.
void solve_lower(ConstRealView lower, Op op, RealView b);
/// b = (L L^T)^-1 b.
void solve_factored(ConstRealView lower, RealView b);
/// (L L^T)^-1.
RealMatrix inverse_factored(ConstRealView lower);
/// b = b L^-T.
void solve_rows(ConstRealView lower, RealView b);

/// Overwrites a matrix that is not wide with the Q of its Householder QR.
void orthonormalise_columns(RealView a);

}  // namespace tqdeim::linalg
