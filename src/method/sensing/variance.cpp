#include <cmath>

#include "linalg/dense.hpp"
#include "method/basis/moments.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/sensing/placement.hpp"

// A pivoted Cholesky factorisation of the covariance summed over all frequencies. Each step needs
// one column of it, which is one pass over the basis.
namespace tqdeim {
namespace {

/// The covariance of the channels at each of this rank's places. Collective.
PlaceMatrices variances_of(const Basis& basis, const Moments& moments, const Probe& probe,
                           const Resources& resources) {
  const Layout& layout = basis.layout();
  PlaceMatrices variances(layout.rows().size(), probe);
  for_each_block(basis, resources, [&](Range rows) {
    for (Index k = 0; k < std::ssize(moments); ++k) {
      const Matrix& deviations = moments[k].deviations;
      Matrix samples(rows.size(), deviations.cols());
      linalg::multiply_tall(basis.columns(k, deviations.rows()).row_block(rows), deviations,
                            samples.view());
      variances.add_products(rows, samples, samples, layout.multiplicity(k));
    }
  });
  sum_over_slices(layout, variances.all);
  return variances;
}

/// Of this rank's rows with `row`, as one column. Collective.
Matrix covariances_with(Index row, const Basis& basis, const Moments& moments,
                        const Resources& resources) {
  const Layout& layout = basis.layout();
  std::vector<Matrix> weights = basis.svd.vectors.gather_rows({&row, 1});
  for (Index k = 0; k < std::ssize(weights); ++k) {
    const Matrix& deviations = moments[k].deviations;
    weights[k] = linalg::product_adjoint(
        deviations, linalg::product(weights[k].view().left(deviations.rows()), deviations));
  }
  Matrix column(layout.rows().size(), 1);
  for_each_block(basis, resources, [&](Range rows) {
    Matrix term(rows.size(), 1);
    for (Index k = 0; k < std::ssize(weights); ++k) {
      linalg::multiply_tall(basis.columns(k, weights[k].rows()).row_block(rows), weights[k],
                            term.view());
      for (Index i = 0; i < rows.size(); ++i)
        column(rows.begin + i, 0) += layout.multiplicity(k) * term(i, 0);
    }
  });
  sum_over_slices(layout, column);
  return column;
}

}  // namespace

void place_by_variance(const Basis& basis, Index modes, Placement& placement,
                       const Resources& resources) {
  const Layout& layout = basis.layout();
  const Probe& probe = placement.probe();
  const Range held = layout.rows();
  const Moments moments = moments_of(basis, modes, true);
  PlaceMatrices left = variances_of(basis, moments, probe, resources);
  double largest = 0;
  for (const Complex value : left.all.values()) largest = std::max(largest, value.real());
  // Subtraction leaves rounding errors that would break ties, so gains count in these steps.
  const double step = 1e-11 * layout.along().max(largest);
  Matrix factor(held.size(), placement.wanted() * probe.size());

  // Takes off what a reading of one channel explains, which becomes column j of the factor.
  const auto condition = [&](Index place, Index channel, Index j) {
    // The channel's row of the factor, with its remaining variance in the column to come.
    const Index row = probe.row(place, channel);
    Matrix pivot(1, j + 1);
    if (held.contains(row)) {
      std::copy_n(&factor(row - held.begin, 0), j, pivot.values().begin());
      pivot(0, j) = left.of((row - held.begin) / probe.variables)(channel, channel);
    }
    layout.along().sum_each(pivot.values());
    if (pivot(0, j).real() < step / 2) return;
    Matrix column = covariances_with(row, basis, moments, resources);
    linalg::multiply_add(-1, factor.view().left(j), linalg::Op::plain, pivot.view().left(j),
                         linalg::Op::adjoint, 1, column.view());
    const double variance =
        pivot(0, j).real() + to_double(basis.shape.times) * spectral_noise(basis, probe, row);
    linalg::scale(column.view(), 1 / std::sqrt(variance));
    copy(column, factor.view().col_block({j, j + 1}));
    left.add_products({0, held.size()}, column, column, -1);
  };
  for (Index j = 0; step > 0 && !placement.complete();) {
    placement.report(basis, resources);
    std::vector<double> gains = left.volumes();
    for (double& gain : gains) gain = std::round(gain / step);
    const Index place = placement.choose(layout.along(), gains, held.begin, 0);
    if (place < 0 || placement.complete()) return;
    for (Index channel = 0; channel < probe.size(); ++channel) condition(place, channel, j++);
  }
}

}  // namespace tqdeim
