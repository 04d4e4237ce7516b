#include <cblas.h>

#include "core/failure.hpp"
#include "linalg/dense.hpp"
#include "linalg/lapack.hpp"
#include "linalg/openblas.hpp"
#include "linalg/wide_product.hpp"

namespace tqdeim::linalg {
namespace {

void set_blas_threads(int count) {
  static auto* const set = openblas<void(int)>("openblas_set_num_threads");
  if (set != nullptr) set(count);
}

}  // namespace

void multiply_add(double alpha, ConstView a, Op op_a, ConstView b, Op op_b, double beta,
                  MatrixView c) {
  if (c.rows == 0 || c.cols == 0) return;
  // A single row or column would fill too little of its tiles.
  if (outruns_blas() && c.rows > 1 && c.cols > 1) {
    multiply_wide(alpha, a, op_a, b, op_b, beta, c);
    return;
  }
  const auto code = [](Op op) { return op == Op::plain ? CblasNoTrans : CblasConjTrans; };
  const Complex complex_alpha = alpha;
  const Complex complex_beta = beta;
  cblas_zgemm(CblasRowMajor, code(op_a), code(op_b), narrow(c.rows), narrow(c.cols),
              narrow(op_a == Op::plain ? a.cols : a.rows), &complex_alpha, a.data, stride_of(a),
              b.data, stride_of(b), &complex_beta, c.data, stride_of(c));
}

void multiply_add(double alpha, View<const double> a, Op op_a, View<const double> b, Op op_b,
                  double beta, View<double> c) {
  if (c.rows == 0 || c.cols == 0) return;
  const auto code = [](Op op) { return op == Op::plain ? CblasNoTrans : CblasTrans; };
  if (c.rows == 1 && op_a == Op::plain && a.cols > 0) {
    // dgemm would first copy all of b.
    cblas_dgemv(CblasRowMajor, op_b == Op::plain ? CblasTrans : CblasNoTrans, narrow(b.rows),
                narrow(b.cols), alpha, b.data, stride_of(b), a.data, 1, beta, c.data, 1);
    return;
  }
  if (op_a == Op::plain ? outruns_blas(b.rows * b.cols) : outruns_blas()) {
    multiply_wide(alpha, a, op_a, b, op_b, beta, c);
    return;
  }
  cblas_dgemm(CblasRowMajor, code(op_a), code(op_b), narrow(c.rows), narrow(c.cols),
              narrow(op_a == Op::plain ? a.cols : a.rows), alpha, a.data, stride_of(a), b.data,
              stride_of(b), beta, c.data, stride_of(c));
}

Matrix product(ConstView a, ConstView b) {
  Matrix c(a.rows, b.cols);
  multiply_add(1, a, Op::plain, b, Op::plain, 0, c.view());
  return c;
}

Matrix adjoint_product(ConstView a, ConstView b) {
  Matrix c(a.cols, b.cols);
  multiply_add(1, a, Op::adjoint, b, Op::plain, 0, c.view());
  return c;
}

Matrix product_adjoint(ConstView a, ConstView b) {
  Matrix c(a.rows, b.rows);
  multiply_add(1, a, Op::plain, b, Op::adjoint, 0, c.view());
  return c;
}

Matrix adjoint(ConstView a) {
  Matrix result(a.cols, a.rows);
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = 0; j < a.cols; ++j) result(j, i) = std::conj(a(i, j));
  }
  return result;
}

void select_rows(ConstView a, std::span<const Index> rows, MatrixView result) {
  for (Index i = 0; i < result.rows; ++i) {
    // The processor cannot guess which row comes next.
    for (Index j = 0; i + 4 < result.rows && j < a.cols; j += 4)
      __builtin_prefetch(&a(rows[i + 4], j));
    std::ranges::copy(a.row(rows[i]), result.row(i).begin());
  }
}

Matrix select_rows(ConstView a, std::span<const Index> rows) {
  Matrix result(std::ssize(rows), a.cols);
  select_rows(a, rows, result.view());
  return result;
}

Matrix select_columns(ConstView a, std::span<const Index> columns) {
  Matrix result(a.rows, std::ssize(columns));
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = 0; j < result.cols(); ++j) result(i, j) = a(i, columns[j]);
  }
  return result;
}

Matrix real_parts(ConstView a) {
  Matrix parts(2 * a.rows, a.cols);
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = 0; j < a.cols; ++j) {
      parts(2 * i, j) = a(i, j).real();
      parts(2 * i + 1, j) = a(i, j).imag();
    }
  }
  return parts;
}

void solve_upper(ConstView upper, MatrixView b) {
  if (b.rows == 0 || b.cols == 0) return;
  const Complex one = 1;
  cblas_ztrsm(CblasRowMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, narrow(b.rows),
              narrow(b.cols), &one, upper.data, stride_of(upper), b.data, stride_of(b));
}

void scale(MatrixView a, double factor) {
  for (Index i = 0; i < a.rows; ++i) {
    for (Complex& value : a.row(i)) value *= factor;
  }
}

double squared_norm(std::span<const Complex> values) { return squared_norm(as_doubles(values)); }

double squared_norm(ConstView a) {
  double sum = 0;
  for (Index i = 0; i < a.rows; ++i) sum += squared_norm(a.row(i));
  return sum;
}

SingleThreadedBlas::SingleThreadedBlas() {
  static auto* const get = openblas<int()>("openblas_get_num_threads");
  if (get != nullptr) before_ = get();
  if (before_ != 1) set_blas_threads(1);
}

SingleThreadedBlas::~SingleThreadedBlas() {
  if (before_ != 1) set_blas_threads(before_);
}

}  // namespace tqdeim::linalg
