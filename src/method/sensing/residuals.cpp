#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/sensing/placement.hpp"

// DEIM interpolates mode j with the earlier modes at the sensors p so far. What is left,
//
//   r = u_j - U_<j U_<j(p, :)^+ u_j(p),
//
// is zero at p, and the next sensor goes where it is largest. For a tensor, r is a time series at
// each place, whose squared norm is by Parseval the sum of |r|^2 over the slices.
namespace tqdeim {

void place_by_residuals(const Basis& basis, Index modes, Placement& placement,
                        const Resources& resources) {
  constexpr double exhausted = 1e-24;
  const Layout& layout = basis.layout();
  const Spectrum& vectors = basis.svd.vectors;
  const Probe& probe = placement.probe();
  // Each sensor serves as many vectors as it reads rows.
  for (Index j = 0; j < modes && !placement.complete(); j += probe.size()) {
    placement.report(basis, resources);
    const Range next{j, std::min(j + probe.size(), modes)};
    // The residuals of those vectors are all the vectors so far times these weights.
    std::vector<Matrix> weights = vectors.leading_columns(next.end).gather_rows(placement.rows());
    for_each_item(vectors.local_slices(), resources, [&](Index k) {
      const ConstView seen = weights[k];
      Matrix combination(next.end, next.size());
      linalg::multiply_add(-1, invert_basis_rows(seen.left(j)).map, linalg::Op::plain,
                           seen.col_block(next), linalg::Op::plain, 0, combination.view().top(j));
      for (Index i = 0; i < next.size(); ++i) combination(j + i, i) = 1;
      weights[k] = combination;
    });
    const auto gains = sum_gains(basis, resources, [&](Index k, Range rows, std::span<double> sum) {
      const Matrix residual =
          linalg::product(vectors.slice(k).row_block(rows).left(next.end), weights[k]);
      PlaceMatrices grams(rows.size(), probe);
      grams.add_products({0, rows.size()}, residual, residual, layout.multiplicity(k));
      std::ranges::transform(sum, grams.volumes(), sum.begin(), std::plus());
    });
    if (placement.choose(layout.along(), gains, layout.rows().begin, exhausted) < 0) return;
  }
}

}  // namespace tqdeim
