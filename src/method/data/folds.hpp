#pragma once

#include <vector>

#include "core/random.hpp"
#include "tqdeim/core/labels.hpp"

namespace tqdeim {

/// The things that are fitted to, and those on which that fit is judged. Both rise.
struct Fold {
  std::vector<Index> kept;
  std::vector<Index> held;
};

/// Each of so many things is held out once. Things that follow each other in time are held out
/// `in_blocks`, since a neighbour would give them away. Others are dealt out, each round of folds
/// in a random order, so that no fold gets a whole end or a whole value of a sweep of parameters.
inline std::vector<Fold> deal_folds(Index things, Index count, bool in_blocks) {
  std::vector<Fold> folds(count);
  for (Index i = 0; i < things; ++i) {
    const Index own = in_blocks ? i * count / things : random_order(i / count, count)[i % count];
    for (Index fold = 0; fold < count; ++fold)
      (fold == own ? folds[fold].held : folds[fold].kept).push_back(i);
  }
  return folds;
}

/// Up to `count` of the folds, spread over them.
inline std::vector<Fold> some_of(std::vector<Fold> folds, Index count) {
  if (count >= std::ssize(folds)) return folds;
  std::vector<Fold> some;
  for (Index i = 0; i < count; ++i)
    some.push_back(std::move(folds[(2 * i + 1) * std::ssize(folds) / (2 * count)]));
  return some;
}

/// Whether the samples follow each other in time.
inline bool is_cut_from_record(const Labels& labels) {
  return labels.reading.period > 0 || labels.clock.calendar != Calendar::none ||
         !labels.lengths.empty();
}

}  // namespace tqdeim
