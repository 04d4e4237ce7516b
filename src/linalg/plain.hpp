#pragma once

#include <cstdint>
#include <span>

#include "core/matrix.hpp"

namespace tqdeim::linalg {

enum class Op : std::uint8_t { plain, adjoint };

/// Singular values below this share of the largest are rounding noise.
constexpr double rounding_level = 4e-15;

double squared_norm(std::span<const double> values);

}  // namespace tqdeim::linalg

/// Kernels on real matrices that need no library and allocate nothing. They are for the work of one
/// instant, where a matrix meets a vector or is small.
namespace tqdeim::linalg::plain {

/// c = alpha op_a(a) b + beta c.
void multiply_add(double alpha, ConstRealView a, Op op_a, ConstRealView b, double beta, RealView c);
/// Adds alpha a x to the single column y.
void add_product(double alpha, ConstRealView a, std::span<const double> x, RealView y);
/// y = a x.
void multiply_vector(ConstRealView a, std::span<const double> x, std::span<double> y);
/// c = alpha a op(b) + beta c, where a row of `a` is an instant. Several at once go to BLAS, in a
/// build that has it.
void multiply_instants(double alpha, ConstRealView a, ConstRealView b, Op op, double beta,
                       RealView c);

/// Overwrites the lower triangle of a symmetric matrix with the L of L L^T. False if it is not
/// positive definite.
[[nodiscard]] bool cholesky(RealView a);
/// b = L^-1 b.
void solve_lower(ConstRealView lower, RealView b);
/// b = (L L^T)^-1 b.
void solve_factored(ConstRealView lower, RealView b);
/// Overwrites L with its inverse. `spare` has room for one row.
void invert_lower(RealView lower, std::span<double> spare);

/// Sets x to the shortest of those that make |a x - b| least, and destroys a and b. Singular values
/// below `floor` times the largest count as zero.
void solve_shortest(RealView a, std::span<double> b, double floor, std::span<double> x);

}  // namespace tqdeim::linalg::plain
