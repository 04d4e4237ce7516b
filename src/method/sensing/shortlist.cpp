#include "core/random.hpp"
#include "linalg/dense.hpp"
#include "linalg/tall.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/sensing/placement.hpp"

// Each sensor of a greedy sampler takes a pass over the basis, though most places of a fine mesh
// tell the same as their neighbours. The squared length of a place's row, its leverage, is small
// where many places are like it and large where none is. So places are drawn in proportion to it.
namespace tqdeim {

std::optional<std::vector<Index>> shortlist_of(const Basis& basis, const Placement& placement,
                                               Index count, const Resources& resources) {
  const Layout& layout = basis.layout();
  const Probe& probe = placement.probe();
  const Range places{layout.rows().begin / probe.variables, layout.rows().end / probe.variables};
  Index open = 0;
  for (Index place = places.begin; place < places.end; ++place)
    open += placement.admits(place) ? 1 : 0;
  open = layout.along().sum(open);
  if (open / 2 < count || !placement.is_free()) return std::nullopt;
  // The last modes can be mere rounding, which differs between rank counts.
  const auto leading = [&](Index k) {
    const Index sound =
        linalg::count_above(basis.svd.right[k].values, 1e-8 * basis.svd.singular_values[0]);
    return basis.columns(k, std::min(probe.channels(placement.wanted()), sound));
  };
  const std::vector<double> of_rows =
      sum_gains(basis, resources, [&](Index k, Range rows, std::span<double> sum) {
        const ConstView block = leading(k).row_block(rows);
        if (block.cols == 0) return;
        Matrix ones(block.cols, 1);
        std::ranges::fill(ones.values(), 1);
        Matrix squares(block.rows, 1);
        linalg::multiply_squares(block, ones, squares.view());
        for (Index i = 0; i < block.rows; ++i) sum[i] += squares(i, 0).real();
      });
  std::vector<double> leverages(places.size());
  double total = 0;
  for (Index i = 0; i < places.size(); ++i) {
    for (Index j = 0; j < probe.size() && placement.admits(places.begin + i); ++j)
      leverages[i] += of_rows[probe.row(i, j)];
    total += leverages[i];
  }
  total = layout.along().sum(total);
  std::vector<Index> rows;
  for (Index i = 0; i < places.size(); ++i) {
    // A quarter is drawn evenly, so that there are enough however few hold the basis.
    const double share = (total > 0 ? 0.75 * leverages[i] / total : 0) + 0.25 / to_double(open);
    if (!placement.admits(places.begin + i) ||
        std::abs(random_uniform(0, places.begin + i)) >= to_double(count) * share)
      continue;
    for (Index v = 0; v < probe.variables; ++v) rows.push_back(i * probe.variables + v);
  }
  return rows;
}

}  // namespace tqdeim
