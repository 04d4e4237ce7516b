#include "linalg/real.hpp"

#include <cblas.h>

#include "core/sizes.hpp"
#include "linalg/lapack.hpp"
#include "linalg/wide_product.hpp"

namespace tqdeim::linalg {
namespace {

/// Two strips of multiply_wide.
constexpr Index block_width = 48;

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
  if (outruns_blas(b.rows * b.cols)) {
    multiply_wide(alpha, a, op_a, b, op_b, beta, c);
    return;
  }
  const auto code = [](Op op) { return op == Op::plain ? CblasNoTrans : CblasTrans; };
  cblas_sgemm(CblasRowMajor, code(op_a), code(op_b), narrow(c.rows), narrow(c.cols),
              narrow(op_a == Op::plain ? a.cols : a.rows), alpha, a.data, stride_of(a), b.data,
              stride_of(b), beta, c.data, stride_of(c));
}

void add_gram(ConstRealView a, RealView sum) {
  if (a.rows == 0 || a.cols == 0) return;
  if (outruns_blas()) {
    multiply_wide(1, a, Op::adjoint, a, Op::plain, 1, sum, Entries::lower);
  } else {
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, narrow(a.cols), narrow(a.rows), 1, a.data,
                stride_of(a), 1, sum.data, stride_of(sum));
  }
  // A cache line of each row at a time.
  for_each_piece({0, sum.rows}, 8, [&](Range cols) {
    for (Index i = cols.begin + 1; i < sum.rows; ++i) {
      for (Index j = cols.begin; j < std::min(i, cols.end); ++j) sum(j, i) = sum(i, j);
    }
  });
}

// LAPACK sees the transpose of a row-major matrix, so it is asked for U^T U and for an LQ.

bool cholesky(RealView a) {
  // Beside a slow BLAS it goes by blocks of columns, so that most of the work is in products.
  const Index width = outruns_blas() ? block_width : a.rows;
  for (Index first = 0; first < a.rows; first += width) {
    const Range own{first, std::min(first + width, a.rows)};
    const RealView columns = a.row_block({first, a.rows}).col_block(own);
    if (first > 0)
      multiply_add(-1, a.row_block({first, a.rows}).left(first), Op::plain,
                   a.row_block(own).left(first), Op::adjoint, 1, columns);
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', narrow(own.size()), columns.data,
                            stride_of(a)) != 0)
      return false;
    solve_triangular(CblasRight, columns.top(own.size()), Op::adjoint,
                     columns.row_block({own.size(), columns.rows}));
  }
  for (Index i = 0; i < a.rows; ++i) std::ranges::fill(a.row(i).subspan(i + 1), 0);
  return true;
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
  if (!outruns_blas() || lower.rows <= block_width || b.cols < 8) {
    solve_triangular(CblasLeft, lower, op, b);
    return;
  }
  const Range upper_half{0, round_up(lower.rows / 2, 8)};
  const Range lower_half{upper_half.end, lower.rows};
  const Range first = op == Op::plain ? upper_half : lower_half;
  const Range second = op == Op::plain ? lower_half : upper_half;
  solve_lower(lower.row_block(first).col_block(first), op, b.row_block(first));
  multiply_add(-1, lower.row_block(lower_half).col_block(upper_half), op, b.row_block(first),
               Op::plain, 1, b.row_block(second));
  solve_lower(lower.row_block(second).col_block(second), op, b.row_block(second));
}

void solve_factored(ConstRealView lower, RealView b) {
  solve_lower(lower, Op::plain, b);
  solve_lower(lower, Op::adjoint, b);
}

void solve_rows(ConstRealView lower, RealView b) {
  if (!outruns_blas() || b.rows < 2 * block_width) {
    solve_triangular(CblasRight, lower, Op::adjoint, b);
    return;
  }
  RealMatrix rest(b.rows, block_width);
  for_each_piece({0, lower.rows}, block_width, [&](Range own) {
    const RealView part = rest.view().left(own.size());
    copy(b.col_block(own), part);
    multiply_add(-1, b.left(own.begin), Op::plain, lower.row_block(own).left(own.begin),
                 Op::adjoint, 1, part);
    RealMatrix inverse = RealMatrix::identity(own.size());
    solve_lower(lower.row_block(own).col_block(own), Op::plain, inverse.view());
    multiply_add(1, part, Op::plain, inverse, Op::adjoint, 0, b.col_block(own));
  });
}

RealMatrix inverse_factored(ConstRealView lower) {
  RealMatrix inverse = RealMatrix::identity(lower.rows);
  solve_lower(lower, Op::plain, inverse.view());
  return product(inverse, Op::adjoint, inverse, Op::plain);
}

}  // namespace tqdeim::linalg
