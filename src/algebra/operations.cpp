#include <cmath>

#include "algebra/slice_map.hpp"
#include "core/failure.hpp"
#include "linalg/dense.hpp"

namespace tqdeim {
namespace {

std::string describe(Shape shape) {
  return fmt::format("a {} {} x {} x {} tensor", shape.complex ? "complex" : "real", shape.space,
                     shape.samples, shape.times);
}

void require_match(std::string_view operation, const Tensor& a, const Tensor& b, bool sizes_fit) {
  const Layout& left = TensorAccess::of(a).layout();
  const Layout& right = TensorAccess::of(b).layout();
  if (!sizes_fit || left.frequencies() != right.frequencies()) {
    refuse(operation, fmt::format("{} does not fit {}", describe(a.shape()), describe(b.shape())),
           "check the shapes");
  }
  int relation = MPI_UNEQUAL;
  MPI_Comm_compare(left.comm().handle(), right.comm().handle(), &relation);
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT) {
    refuse(operation, "the tensors live on different ranks", "make both on one communicator");
  }
}

Tensor add(const Tensor& a, double sign, const Tensor& b) {
  require_match("sum", a, b, a.shape() == b.shape());
  const Spectrum& left = TensorAccess::of(a);
  return map_slices(left, a.shape().space, left.cols(), [&](Index k) {
    Matrix sum(left.slice(k));
    const ConstView other = TensorAccess::of(b).slice(k);
    for (Index i = 0; i < sum.rows(); ++i) {
      for (Index j = 0; j < sum.cols(); ++j) sum(i, j) += sign * other(i, j);
    }
    return sum;
  });
}

/// The SVD of each local slice, and the level of rounding noise in all of them.
struct SliceSvds {
  std::vector<linalg::Svd> slices;
  double largest = 0;

  explicit SliceSvds(const Spectrum& spectrum) {
    for_each_slice(spectrum, [&](Index k) {
      slices.push_back(linalg::svd(spectrum.slice(k)));
      if (!slices[k].values.empty()) largest = std::max(largest, slices[k].values[0]);
    });
    largest = spectrum.layout().comm().max(largest);
  }

  [[nodiscard]] Index rank(Index k) const {
    return linalg::count_above(slices[k].values, linalg::rounding_level * largest);
  }
};

}  // namespace

Tensor t_product(const Tensor& a, const Tensor& b) {
  require_match("t_product", a, b, a.shape().samples == b.shape().space);
  const Spectrum& left = TensorAccess::of(a);
  const Spectrum& right = TensorAccess::of(b);
  return map_slices(left, a.shape().space, right.cols(),
                    [&](Index k) { return linalg::product(left.slice(k), right.slice(k)); });
}

Tensor operator+(const Tensor& a, const Tensor& b) { return add(a, 1, b); }
Tensor operator-(const Tensor& a, const Tensor& b) { return add(a, -1, b); }

Tensor t_transpose(const Tensor& a) {
  const Spectrum& spectrum = TensorAccess::of(a);
  return map_slices(spectrum, spectrum.cols(), a.shape().space,
                    [&](Index k) { return linalg::adjoint(spectrum.slice(k)); });
}

Tensor select_rows(const Tensor& a, std::span<const Index> rows) {
  const Spectrum& spectrum = TensorAccess::of(a);
  spectrum.layout().comm().require_same("select_rows",
                                        std::vector<double>(rows.begin(), rows.end()));
  if (rows.empty()) refuse("select_rows", "no row is named", "name at least one");
  for (const Index row : rows) {
    if (!Range{0, a.shape().space}.contains(row)) {
      refuse("select_rows", fmt::format("{} has no row {}", describe(a.shape()), row),
             "count rows from 0");
    }
  }
  return map_slices(spectrum, std::ssize(rows), spectrum.cols(),
                    [&](Index k) { return linalg::select_rows(spectrum.slice(k), rows); });
}

Tensor t_inverse(const Tensor& a) {
  const Spectrum& spectrum = TensorAccess::of(a);
  const Index size = spectrum.cols();
  if (a.shape().space != size) {
    refuse("t_inverse", describe(a.shape()) + " is not square", "use t_pseudo_inverse");
  }
  const SliceSvds factors(spectrum);
  return map_slices(spectrum, size, size, [&](Index k) {
    if (factors.rank(k) < size) {
      refuse("t_inverse",
             fmt::format("Fourier slice {} is singular", spectrum.layout().slices().begin + k),
             "use t_pseudo_inverse");
    }
    return linalg::pseudo_inverse(factors.slices[k], size);
  });
}

Tensor t_pseudo_inverse(const Tensor& a) {
  const Spectrum& spectrum = TensorAccess::of(a);
  const SliceSvds factors(spectrum);
  return map_slices(spectrum, spectrum.cols(), a.shape().space, [&](Index k) {
    return linalg::pseudo_inverse(factors.slices[k], factors.rank(k));
  });
}

double t_frobenius_norm(const Tensor& a) {
  const Spectrum& spectrum = TensorAccess::of(a);
  const Layout& layout = spectrum.layout();
  // Parseval's identity, in long double so that squares neither overflow nor vanish.
  long double sum = 0;
  for (Index k = 0; k < spectrum.local_slices(); ++k) {
    for (Index i = 0; i < spectrum.local_rows(); ++i) {
      for (const long double value : as_doubles(spectrum.slice(k).row(i))) {
        sum += layout.multiplicity(k) * value * value;
      }
    }
  }
  const auto own = static_cast<double>(std::sqrt(sum / layout.frequencies().times));
  const double largest = layout.comm().max(own);
  return largest == 0 ? 0 : largest * std::sqrt(layout.comm().sum(std::pow(own / largest, 2)));
}

double t_spectral_norm(const Tensor& a) { return SliceSvds(TensorAccess::of(a)).largest; }

}  // namespace tqdeim
