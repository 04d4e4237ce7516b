#include <cmath>

#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/basis/moments.hpp"
#include "method/samplers/placement.hpp"

// A pivoted Cholesky factorisation of the covariance summed over all frequencies. Each step needs
// one column of it, which is one pass over the basis.
namespace tqdeim {
namespace {

std::vector<double> variances_of(const Basis& basis, const Moments& moments,
                                 const Resources& resources) {
  const Layout& layout = basis.layout();
  return sum_gains(layout, resources, [&](Index k, Range rows, std::span<double> sum) {
    const Matrix& deviations = moments[k].deviations;
    Matrix samples(rows.size(), deviations.cols());
    linalg::multiply_tall(basis.columns(k, deviations.rows()).row_block(rows), deviations,
                          samples.view());
    for (Index i = 0; i < rows.size(); ++i)
      sum[i] += layout.multiplicity(k) * linalg::squared_norm(samples.view().row(i));
  });
}

/// Of this rank's rows with `place`, as one column. Collective.
Matrix covariances_with(Index place, const Basis& basis, const Moments& moments,
                        const Resources& resources) {
  const Layout& layout = basis.layout();
  std::vector<Matrix> weights = basis.svd.vectors.gather_rows({&place, 1});
  for (Index k = 0; k < std::ssize(weights); ++k) {
    const Matrix& deviations = moments[k].deviations;
    weights[k] = linalg::product_adjoint(
        deviations, linalg::product(weights[k].view().left(deviations.rows()), deviations));
  }
  Matrix column(layout.rows().size(), 1);
  for_each_block(layout, resources, [&](Range rows) {
    Matrix term(rows.size(), 1);
    for (Index k = 0; k < std::ssize(weights); ++k) {
      linalg::multiply_tall(basis.columns(k, weights[k].rows()).row_block(rows), weights[k],
                            term.view());
      for (Index i = 0; i < rows.size(); ++i)
        column(rows.begin + i, 0) += layout.multiplicity(k) * term(i, 0);
    }
  });
  layout.across().sum_each(column.values());
  if (!layout.frequencies().complex) {
    for (Complex& value : column.values()) value.imag(0);
  }
  return column;
}

}  // namespace

void place_by_variance(const Basis& basis, Index modes, double noise, Placement& placement,
                       const Resources& resources) {
  const Layout& layout = basis.layout();
  const Range held = layout.rows();
  const Moments moments = moments_of(basis, modes, true);
  std::vector<double> left = variances_of(basis, moments, resources);
  // Subtraction leaves rounding errors that would break ties, so gains count in these steps.
  const double step = 1e-11 * layout.along().max(left.empty() ? 0.0 : std::ranges::max(left));
  Matrix factor(held.size(), placement.wanted());
  for (Index j = 0; step > 0 && !placement.complete(); ++j) {
    std::vector<double> gains = left;
    for (double& gain : gains) gain = std::round(gain / step);
    const Index place = placement.choose(layout.along(), gains, held.begin, 0);
    if (place < 0 || placement.complete()) return;

    // The sensor's row of the factor, with its remaining variance in the column to come.
    Matrix pivot(1, j + 1);
    if (held.contains(place)) {
      std::copy_n(&factor(place - held.begin, 0), j, pivot.values().begin());
      pivot(0, j) = left[place - held.begin];
    }
    layout.along().sum_each(pivot.values());
    if (pivot(0, j).real() < step / 2) continue;
    Matrix column = covariances_with(place, basis, moments, resources);
    linalg::multiply_add(-1, factor.view().left(j), linalg::Op::plain, pivot.view().left(j),
                         linalg::Op::adjoint, 1, column.view());
    const double length = std::sqrt(pivot(0, j).real() + to_double(basis.shape.times) * noise);
    for (Index i = 0; i < held.size(); ++i) {
      factor(i, j) = column(i, 0) / length;
      left[i] -= std::norm(factor(i, j));
    }
  }
}

}  // namespace tqdeim
