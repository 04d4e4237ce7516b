#include "method/sensing/joint.hpp"

#include <cmath>

#include "core/sizes.hpp"
#include "linalg/dense.hpp"

// Reading the channels of a place, whose covariance is V, explains C V^-1 C^H of the field's, where
// C is their covariance with the field. So it removes the error trace(V^-1 R), with R = C^H C. That
// trace is a sum over the channels, if each is first freed of what the earlier ones explain: with l
// the regression of the later channels on channel j, both V and R become (I - l e_j^T) X (I - l
// e_j^T)^H. The pivots that V meets on the way multiply to its determinant, which gives the volume.
namespace tqdeim {
namespace {

/// Takes what channel j explains off the later ones, in a Hermitian matrix of which `along` are
/// the coefficients of their regression on j.
void eliminate(MatrixView matrix, Index j, const auto& along) {
  for (Index a = j + 1; a < matrix.rows; ++a) {
    for (Index b = j + 1; b < matrix.rows; ++b) {
      matrix(a, b) += along(a) * (std::conj(along(b)) * matrix(j, j) - matrix(j, b)) -
                      std::conj(along(b)) * matrix(a, j);
    }
  }
}

/// a b^H.
Complex inner_product(std::span<const Complex> a, std::span<const Complex> b) {
  if (a.data() == b.data()) return linalg::squared_norm(a);
  double re = 0;
  double im = 0;
  for (std::size_t n = 0; n < a.size(); ++n) {
    re += a[n].real() * b[n].real() + a[n].imag() * b[n].imag();
    im += a[n].imag() * b[n].real() - a[n].real() * b[n].imag();
  }
  return {re, im};
}

double volume_of(ConstView gram) {
  double trace = 0;
  for (Index j = 0; j < gram.rows; ++j) trace += gram(j, j).real();
  if (gram.rows == 1 || !(trace > 0)) return std::max(trace, 0.0);
  const double floor = 1e-9 * trace;
  Matrix rest(gram);
  for (Index j = 0; j < gram.rows; ++j) rest(j, j) += floor;
  double logarithms = 0;
  for (Index j = 0; j < gram.rows; ++j) {
    const double pivot = std::max(rest(j, j).real(), floor);
    logarithms += std::log(pivot);
    eliminate(rest.view(), j, [&](Index a) { return rest(a, j) / pivot; });
  }
  return std::exp(logarithms / to_double(gram.rows));
}

}  // namespace

void PlaceMatrices::clear(Range rows) {
  for (Index row = rows.begin; row < rows.end; row += probe_->variables)
    std::fill_n(of(row / probe_->variables).data, all.cols() * all.cols(), 0);
}

void PlaceMatrices::add_products(Range rows, ConstView a, ConstView b, double weight) {
  const Probe& probe = *probe_;
  for (Index place = 0; place < rows.size() / probe.variables; ++place) {
    const MatrixView sums = of(rows.begin / probe.variables + place);
    for (Index i = 0; i < probe.size(); ++i) {
      for (Index j = 0; j < probe.size(); ++j) {
        const Complex half =
            weight / 2 * inner_product(a.row(probe.row(place, i)), b.row(probe.row(place, j)));
        sums(i, j) += half;
        sums(j, i) += std::conj(half);
      }
    }
  }
}

std::vector<double> PlaceMatrices::volumes() const {
  std::vector<double> gains(all.rows() / all.cols() * probe_->variables);
  for (Index place = 0; place < all.rows() / all.cols(); ++place)
    gains[place * probe_->variables] = volume_of(of(place));
  return gains;
}

double joint_gain(MatrixView variance, MatrixView removed) {
  double gain = 0;
  for (Index j = 0; j < variance.rows; ++j) {
    const double pivot = variance(j, j).real();
    if (!(pivot > 0)) continue;
    gain += std::max(removed(j, j).real(), 0.0) / pivot;
    const auto along = [&](Index a) { return variance(a, j) / pivot; };
    eliminate(removed, j, along);
    eliminate(variance, j, along);
  }
  return gain;
}

}  // namespace tqdeim
