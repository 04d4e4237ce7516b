#pragma once

#include <functional>
#include <vector>

#include "core/sizes.hpp"
#include "core/threads.hpp"
#include "method/basis/basis.hpp"
#include "parallel/layout.hpp"

/// How ranks and threads share the work on a basis.
namespace tqdeim {

/// The ranks that share a slice take turns at the small work on it.
inline bool has_turn(const Layout& layout, Index k) {
  return k % layout.along().size() == layout.along().rank();
}

/// Adds up the slices of all ranks. For real data, each stands for its conjugate too. Collective.
inline void sum_over_slices(const Layout& layout, Matrix& terms) {
  layout.across().sum_each(terms.values());
  if (layout.frequencies().complex) return;
  for (Complex& value : terms.values()) value.imag(0);
}

/// Calls `work` with blocks of this rank's rows, or of the first `most_rows`, on several threads. A
/// block has whole places.
inline void for_each_block(const Basis& basis, const Resources& resources,
                           const std::function<void(Range)>& work, Index most_rows = unlimited) {
  const Index block = round_up(512, count_variables(basis.data->labels()));
  const Range all{0, std::min(basis.layout().rows().size(), most_rows)};
  for_each_item(ceil_div(all.end, block), resources,
                [&](Index b) { work(within(all, {b * block, (b + 1) * block})); });
}

/// Adds up, over all slices, a gain for each of this rank's rows. `add(k, rows, gains)` adds those
/// of local slice `k` for a block of rows, and runs on several threads. Collective.
inline std::vector<double> sum_gains(
    const Basis& basis, const Resources& resources,
    const std::function<void(Index, Range, std::span<double>)>& add) {
  const Layout& layout = basis.layout();
  std::vector<double> gains(layout.rows().size());
  for_each_block(basis, resources, [&](Range rows) {
    for (Index k = 0; k < layout.slices().size(); ++k) {
      add(k, rows, std::span(gains).subspan(rows.begin, rows.size()));
    }
  });
  layout.across().sum_each(gains);
  return gains;
}

}  // namespace tqdeim
