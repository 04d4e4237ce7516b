#include "linalg/real.hpp"

#include <cblas.h>

#include "linalg/lapack.hpp"

namespace tqdeim::linalg {
namespace {

void solve_triangular(CBLAS_SIDE side, ConstRealView lower, Op op, RealView b) {
  if (b.rows == 0 || b.cols == 0) return;
  cblas_dtrsm(CblasRowMajor, side, CblasLower, op == Op::plain ? CblasNoTrans : CblasTrans,
              CblasNonUnit, narrow(b.rows), narrow(b.cols), 1, lower.data, stride_of(lower), b.data,
              stride_of(b));
}

}  // namespace

RealMatrix product(ConstRealView a, Op op_a, ConstRealView b, Op op_b) {
  RealMatrix c(op_a == Op::plain ? a.rows : a.cols, op_b == Op::plain ? b.cols : b.rows);
  multiply_add(1, a, op_a, b, op_b, 0, c.view());
  return c;
}

void multiply_singles(float alpha, View<const float> a, Op op_a, View<const float> b, Op op_b,
                      float beta, View<float> c) {
  const auto code = [](Op op) { return op == Op::plain ? CblasNoTrans : CblasTrans; };
  cblas_sgemm(CblasRowMajor, code(op_a), code(op_b), narrow(c.rows), narrow(c.cols),
              narrow(op_a == Op::plain ? a.cols : a.rows), alpha, a.data, stride_of(a), b.data,
              stride_of(b), beta, c.data, stride_of(c));
}

void add_gram(ConstRealView a, RealView sum) {
  if (a.rows == 0 || a.cols == 0) return;
  cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, narrow(a.cols), narrow(a.rows), 1, a.data,
              stride_of(a), 1, sum.data, stride_of(sum));
  for (Index i = 0; i < sum.rows; ++i) {
    for (Index j = 0; j < i; ++j) sum(j, i) = sum(i, j);
  }
}

// LAPACK sees the transpose of a row-major matrix, so it is asked for U^T U and for an LQ.

bool cholesky(RealView a) {
  if (a.rows == 0) return true;
  for (Index i = 0; i < a.rows; ++i) std::ranges::fill(a.row(i).subspan(i + 1), 0);
  return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', narrow(a.rows), a.data, stride_of(a)) == 0;
}

void orthonormalise_columns(RealView a) {
  const int rows = narrow(a.rows);
  const int cols = narrow(a.cols);
  std::vector<double> tau(a.cols + 1);
  check_lapack(LAPACKE_dgelqf(LAPACK_COL_MAJOR, cols, rows, a.data, stride_of(a), tau.data()),
               "dgelqf");
  check_lapack(LAPACKE_dorglq(LAPACK_COL_MAJOR, cols, rows, cols, a.data, stride_of(a), tau.data()),
               "dorglq");
}

void solve_lower(ConstRealView lower, Op op, RealView b) {
  solve_triangular(CblasLeft, lower, op, b);
}

void solve_factored(ConstRealView lower, RealView b) {
  solve_lower(lower, Op::plain, b);
  solve_lower(lower, Op::adjoint, b);
}

void solve_rows(ConstRealView lower, RealView b) {
  solve_triangular(CblasRight, lower, Op::adjoint, b);
}

}  // namespace tqdeim::linalg
