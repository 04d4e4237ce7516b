#pragma once

#include <mpi.h>

#include <memory>
#include <span>
#include <vector>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

class Spectrum;

/// An m x l x q tensor of the t-product algebra, held as Fourier slices that are spread over the
/// ranks. It never changes, so copies share their values. Every call that takes or makes a Tensor
/// is collective, except shape().
///
/// Fourier slice k is A_k = sum over t of A(:, :, t) exp(-2 pi i k t / q). The operations below
/// work slice by slice. So they cost q times as much as for a matrix, or q / 2 + 1 times for a real
/// tensor, whose other slices are conjugates.
class Tensor {
 public:
  /// `rows` holds this rank's rows (row, column, tube) in C order, of `columns` x `times` values
  /// each. The ranks hold consecutive rows, any number each.
  static Tensor from_rows(MPI_Comm comm, std::span<const double> rows, Index columns, Index times);
  static Tensor from_rows(MPI_Comm comm, std::span<const Complex> rows, Index columns, Index times);

  /// (m, l, q) as (space, samples, times).
  [[nodiscard]] Shape shape() const;
  /// The rows that rows() gives on this rank: those that it passed in, or an even share.
  [[nodiscard]] Range own_rows() const;
  /// This rank's rows of a real tensor.
  [[nodiscard]] std::vector<double> rows() const;
  /// This rank's rows of any tensor.
  [[nodiscard]] std::vector<Complex> complex_rows() const;

 private:
  friend struct TensorAccess;
  explicit Tensor(std::shared_ptr<const Spectrum> spectrum) : spectrum_(std::move(spectrum)) {}
  std::shared_ptr<const Spectrum> spectrum_;
};

/// The size x size x times identity.
Tensor t_identity(MPI_Comm comm, Index size, Index times, bool complex = false);

/// (m x l x q) * (l x r x q): c(:, :, t) = sum over s of a(:, :, s) b(:, :, (t - s) mod q), which
/// is C_k = A_k B_k. Both are real or both complex, and live on the same ranks.
Tensor t_product(const Tensor& a, const Tensor& b);
Tensor operator+(const Tensor& a, const Tensor& b);
Tensor operator-(const Tensor& a, const Tensor& b);

/// The t-transpose, whose slices are A_k^H. So it also conjugates a complex tensor.
Tensor t_transpose(const Tensor& a);
/// The horizontal slices `rows`: P^T * a for the sampling tensor P of those places.
Tensor select_rows(const Tensor& a, std::span<const Index> rows);

/// The tensor whose t-product with `a` is the identity. Throws an Error if `a` is not square or is
/// singular.
Tensor t_inverse(const Tensor& a);
/// The Moore-Penrose inverse. Singular values at the tensor's rounding level count as zero.
Tensor t_pseudo_inverse(const Tensor& a);

/// The root of the sum of all squared values.
double t_frobenius_norm(const Tensor& a);
/// The 2-norm of the block-circulant matrix: the largest 2-norm of a Fourier slice.
double t_spectral_norm(const Tensor& a);

/// a = u * s * w^T, with orthogonal u and w, and f-diagonal s.
struct TSvd {
  Tensor u;
  Tensor s;
  Tensor w;
};
/// u is m x m, s is m x l and w is l x l.
TSvd t_svd(const Tensor& a);
/// The best approximation with `modes` terms: u is m x modes, s is square and w is l x modes.
TSvd t_svd(const Tensor& a, Index modes);

/// a = q * r, with an orthogonal m x m q, and f-upper triangular r.
struct TQr {
  Tensor q;
  Tensor r;
};
TQr t_qr(const Tensor& a);

/// a * p = q * r, where the permutation p comes from the pivoted QR of the first Fourier slice.
struct PivotedTQr {
  Tensor q;
  Tensor r;
  Tensor p;
  std::vector<Index> pivots;  ///< column j of a * p is column pivots[j] of a
};
PivotedTQr pivoted_t_qr(const Tensor& a);

}  // namespace tqdeim
