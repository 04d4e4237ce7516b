#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/samplers/placement.hpp"

namespace tqdeim {

void place_by_residuals(const Basis& basis, Index modes, Placement& placement,
                        const Resources& resources) {
  constexpr double exhausted = 1e-24;
  const Layout& layout = basis.layout();
  const Spectrum& vectors = basis.svd.vectors;
  for (Index j = 0; j < modes && !placement.complete(); ++j) {
    // The residual of vector j is the first j + 1 vectors times these weights.
    std::vector<Matrix> weights = vectors.leading_columns(j + 1).gather_rows(placement.sensors());
    for_each_item(vectors.local_slices(), resources, [&](Index k) {
      const ConstView seen = weights[k];
      Matrix combination(j + 1, 1);
      linalg::multiply_add(-1, invert_basis_rows(seen.left(j)).map, linalg::Op::plain,
                           seen.col_block({j, j + 1}), linalg::Op::plain, 0,
                           combination.view().top(j));
      combination(j, 0) = 1;
      weights[k] = combination;
    });
    const auto gains =
        sum_gains(layout, resources, [&](Index k, Range rows, std::span<double> sum) {
          const Matrix residual =
              linalg::product(vectors.slice(k).row_block(rows).left(j + 1), weights[k]);
          for (Index i = 0; i < rows.size(); ++i)
            sum[i] += layout.multiplicity(k) * std::norm(residual(i, 0));
        });
    if (placement.choose(layout.along(), gains, layout.rows().begin, exhausted) < 0) return;
  }
}

}  // namespace tqdeim
