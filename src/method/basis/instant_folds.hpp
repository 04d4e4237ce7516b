#pragma once

#include "method/basis/basis.hpp"
#include "method/data/folds.hpp"

namespace tqdeim {

/// Up to `count` folds of the positions among some rising steps of a basis's data. Whole samples
/// are held out if the steps lie in several, and else stretches of the record.
inline std::vector<Fold> folds_of_instants(const Basis& basis, std::span<const Index> steps,
                                           Index count) {
  const Index times = basis.shape.times;
  const bool one = steps.front() / times == steps.back() / times;
  std::vector<Index> things{0};
  for (std::size_t i = 1; i < steps.size(); ++i)
    things.push_back(things.back() + (one || steps[i] / times != steps[i - 1] / times ? 1 : 0));
  std::vector<Fold> folds;
  for (const Fold& dealt : deal_folds(things.back() + 1, std::min(things.back() + 1, count),
                                      one || is_cut_from_record(basis.data->labels()))) {
    Fold& fold = folds.emplace_back();
    for (Index i = 0; i < std::ssize(steps); ++i)
      (std::ranges::binary_search(dealt.held, things[i]) ? fold.held : fold.kept).push_back(i);
  }
  return folds;
}

}  // namespace tqdeim
