#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "core/random.hpp"

/// What all searches for settings have in common.
namespace tqdeim {

/// A later candidate must win by more than rounding, which differs between rank counts.
inline bool beats(double score, double best) { return score < best * (1 - 1e-4); }

/// The fold of each of some things. Things that follow each other in time are held out
/// `in_blocks`, since a neighbour would give them away. Others are dealt out, each round of folds
/// in a random order, so that no fold gets a whole end or a whole value of a sweep of parameters.
inline std::vector<Index> deal_folds(Index things, Index folds, bool in_blocks) {
  std::vector<Index> of_each;
  for (Index i = 0; i < things; ++i)
    of_each.push_back(in_blocks ? i * folds / things : random_order(i / folds, folds)[i % folds]);
  return of_each;
}

/// The positions that are in a fold, and those that are not.
struct Split {
  std::vector<Index> held;
  std::vector<Index> kept;

  Split(std::span<const Index> folds, Index fold) {
    for (Index i = 0; i < std::ssize(folds); ++i) (folds[i] == fold ? held : kept).push_back(i);
  }
};

/// Varies one setting at a time around the best so far.
template <class Settings>
class CoordinateSearch {
 public:
  /// Gives the score of each of some settings, the same on every rank. It may complete them.
  using Judge = std::function<std::vector<double>(std::span<Settings>)>;

  CoordinateSearch(Judge judge, Settings start)
      : judge_(std::move(judge)), best_(start), found_(start) {
    attempt({start});
  }

  /// As it was proposed, and as the judge has completed it.
  [[nodiscard]] const Settings& best() const { return best_; }
  [[nodiscard]] const Settings& found() const { return found_; }
  [[nodiscard]] double score() const { return score_; }

  void attempt(const std::vector<Settings>& some) {
    std::vector<Settings> fresh;
    for (const Settings& each : some) {
      if (std::ranges::count(tried_, each) > 0) continue;
      tried_.push_back(each);
      fresh.push_back(each);
    }
    if (fresh.empty()) return;
    std::vector<Settings> completed = fresh;
    const std::vector<double> scores = judge_(completed);
    for (std::size_t i = 0; i < fresh.size(); ++i) {
      if (!beats(scores[i], score_)) continue;
      best_ = fresh[i];
      found_ = completed[i];
      score_ = scores[i];
    }
  }

  template <class T, class Values>
  void vary(T Settings::* setting, const Values& values) {
    std::vector<Settings> some;
    for (const auto& value : values) some.emplace_back(best_).*setting = value;
    attempt(some);
  }

 private:
  Judge judge_;
  std::vector<Settings> tried_;
  Settings best_;
  Settings found_;
  double score_ = HUGE_VAL;
};

}  // namespace tqdeim
