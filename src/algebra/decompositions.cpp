#include <cmath>

#include "algebra/pivoting.hpp"
#include "algebra/slice_map.hpp"
#include "core/failure.hpp"
#include "linalg/dense.hpp"
#include "linalg/tall.hpp"

namespace tqdeim {
namespace {

using linalg::Extent;

/// The t-SVD whose slices are `factor(k)`, with `left` and `right` columns in u and w.
TSvd assemble(const Tensor& a, Index left, Index right,
              const std::function<linalg::Svd(ConstView)>& factor) {
  const Spectrum& spectrum = TensorAccess::of(a);
  const Spectrum u = spectrum_like(spectrum, a.shape().space, left);
  const Spectrum s = spectrum_like(spectrum, left, right);
  const Spectrum w = spectrum_like(spectrum, spectrum.cols(), right);
  for_each_slice(spectrum, [&](Index k) {
    const linalg::Svd factors = factor(spectrum.slice(k));
    copy(factors.u.view().left(left), u.slice(k));
    copy(factors.v.view().left(right), w.slice(k));
    for (Index j = 0; j < std::min(left, right); ++j) s.slice(k)(j, j) = factors.values[j];
  });
  return {TensorAccess::wrap(u), TensorAccess::wrap(s), TensorAccess::wrap(w)};
}

/// A copy whose largest entry is near 1, so that squares stay in range.
Matrix normalised(ConstView a) {
  double largest = 0;
  Matrix result(a);
  for (const double value : as_doubles(result.values()))
    largest = std::max(largest, std::abs(value));
  if (std::isnormal(largest)) linalg::scale(result.view(), std::ldexp(1, -std::ilogb(largest)));
  return result;
}

/// As in a fit: the right vectors come from the R factor, and the left ones from a product. Here
/// a Householder QR orthonormalises them, which also completes a slice of lower rank.
linalg::Svd truncated_svd(ConstView slice, Index modes) {
  linalg::RowCompressor compressor(slice.rows, slice.cols);
  compressor.absorb(normalised(slice), 0);
  const Matrix v(linalg::svd(compressor.factor()).v.view().left(modes));
  const linalg::Qr left = linalg::qr(linalg::product(slice, v), Extent::thin);
  const linalg::Svd core = linalg::svd(left.r);
  return {linalg::product(left.q, core.u), core.values, linalg::product(v, core.v)};
}

std::vector<Index> pivot_columns(ConstView slice) {
  const Communicator alone(MPI_COMM_SELF);
  std::vector<bool> taken(slice.cols);
  const Matrix columns = normalised(linalg::adjoint(slice));
  return pivot_rows(alone, columns, 0, slice.cols, [&](ConstView, std::span<const double> norms) {
    std::vector<double> scores(norms.begin(), norms.end());
    for (Index j = 0; j < slice.cols; ++j) scores[j] = taken[j] ? -1 : scores[j];
    const Index pivot = best_position(alone, scores, 0);
    taken[pivot] = true;
    return pivot;
  });
}

}  // namespace

TSvd t_svd(const Tensor& a) {
  return assemble(a, a.shape().space, a.shape().samples,
                  [](ConstView slice) { return linalg::svd(slice, Extent::full); });
}

TSvd t_svd(const Tensor& a, Index modes) {
  TensorAccess::of(a).layout().comm().require_same("t_svd", std::vector{to_double(modes)});
  const Index most = std::min(a.shape().space, a.shape().samples);
  if (modes < 1 || modes > most) {
    refuse("t_svd", fmt::format("the tensor has no {} modes", modes),
           fmt::format("ask for 1 to {}", most));
  }
  return assemble(a, modes, modes, [&](ConstView slice) { return truncated_svd(slice, modes); });
}

TQr t_qr(const Tensor& a) {
  const Spectrum& spectrum = TensorAccess::of(a);
  const Index rows = a.shape().space;
  const Spectrum q = spectrum_like(spectrum, rows, rows);
  const Spectrum r = spectrum_like(spectrum, rows, spectrum.cols());
  for_each_slice(spectrum, [&](Index k) {
    const linalg::Qr factors = linalg::qr(spectrum.slice(k), Extent::full);
    copy(factors.q, q.slice(k));
    copy(factors.r, r.slice(k));
  });
  return {TensorAccess::wrap(q), TensorAccess::wrap(r)};
}

PivotedTQr pivoted_t_qr(const Tensor& a) {
  const Spectrum& spectrum = TensorAccess::of(a);
  const Communicator& comm = spectrum.layout().comm();
  std::vector<Index> pivots;
  comm.on_root([&] { pivots = pivot_columns(spectrum.slice(0)); });
  comm.broadcast(pivots);
  const Index cols = spectrum.cols();
  Matrix permutation(cols, cols);
  for (Index j = 0; j < cols; ++j) permutation(pivots[j], j) = 1;
  const Tensor p = map_slices(spectrum, cols, cols, [&](Index) { return permutation; });
  const TQr factors = t_qr(t_product(a, p));
  return {factors.q, factors.r, p, pivots};
}

}  // namespace tqdeim
