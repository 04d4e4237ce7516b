#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "linalg/plain.hpp"

/// Kernels of one process, on row-major matrices. Real input gives real output in all of them,
/// which keeps the bases of the real Fourier slices real.
namespace tqdeim::linalg {

/// c = alpha op_a(a) op_b(b) + beta c.
void multiply_add(double alpha, ConstView a, Op op_a, ConstView b, Op op_b, double beta,
                  MatrixView c);
void multiply_add(double alpha, View<const double> a, Op op_a, View<const double> b, Op op_b,
                  double beta, View<double> c);

/// a b.
Matrix product(ConstView a, ConstView b);
/// a^H b.
Matrix adjoint_product(ConstView a, ConstView b);
/// a b^H.
Matrix product_adjoint(ConstView a, ConstView b);
Matrix adjoint(ConstView a);
Matrix select_rows(ConstView a, std::span<const Index> rows);
void select_rows(ConstView a, std::span<const Index> rows, MatrixView result);
Matrix select_columns(ConstView a, std::span<const Index> columns);
/// The real part of each row, and below it its imaginary part: a factor of the real part of a^H a.
Matrix real_parts(ConstView a);
void scale(MatrixView a, double factor);

double squared_norm(std::span<const Complex> values);
double squared_norm(ConstView a);

/// The upper triangular T that makes A T orthonormal, from the Gram matrix of an A whose columns
/// have about unit length. From the first column that depends on those before it, T is zero.
struct Orthonormalising {
  Matrix map;
  Index rank = 0;
};
Orthonormalising orthonormalising_map(ConstView gram);

/// b = R^-1 b for an upper triangular R.
void solve_upper(ConstView upper, MatrixView b);

enum class Extent : std::uint8_t { thin, full };

/// a = q r.
struct Qr {
  Matrix q;
  Matrix r;
};
Qr qr(ConstView a, Extent extent);

/// a = u diag(values) v^H, with falling values.
struct Svd {
  Matrix u;
  std::vector<double> values;
  Matrix v;
};
Svd svd(ConstView a, Extent extent = Extent::thin);

/// a = vectors diag(values) vectors^T for a real symmetric a, with falling values. The vectors are
/// the columns of a row-major matrix.
struct Eigen {
  std::vector<double> values;
  std::vector<double> vectors;
};
Eigen symmetric_eigen(View<const double> a);

/// By an LU with row pivoting. None if `a` is not square, or a pivot is zero.
std::optional<Matrix> inverse(ConstView a);

/// How many of the falling `values` exceed `floor`.
Index count_above(std::span<const double> values, double floor);

/// The pseudo-inverse that keeps the first `rank` singular values.
Matrix pseudo_inverse(const Svd& factors, Index rank);
/// The pseudo-inverse that drops singular values at rounding level.
Matrix pseudo_inverse(ConstView a);

/// Keeps BLAS on one thread while it lives. OpenBLAS would start one for every core of the node
/// in every rank; we thread over slices instead.
class SingleThreadedBlas {
 public:
  SingleThreadedBlas();
  ~SingleThreadedBlas();
  SingleThreadedBlas(const SingleThreadedBlas&) = delete;
  SingleThreadedBlas& operator=(const SingleThreadedBlas&) = delete;

 private:
  int before_ = 1;
};

}  // namespace tqdeim::linalg
