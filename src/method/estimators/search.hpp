#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "tqdeim/core/types.hpp"

/// The search for an estimator's settings.
namespace tqdeim {

/// Later settings must win by more than rounding, which differs between rank counts.
inline bool beats(double score, double best) { return score < best * (1 - 1e-4); }

/// Varies one setting at a time around the best so far.
template <class Settings>
class CoordinateSearch {
 public:
  /// Gives the score of each of some settings, the same on every rank. It may complete them.
  using Judge = std::function<std::vector<double>(std::span<Settings>)>;

  struct Tried {
    Settings proposed;
    Settings completed;
    double score;
  };

  CoordinateSearch(Judge judge, Settings start) : judge_(std::move(judge)) { attempt({start}); }
  CoordinateSearch(Judge judge, const std::vector<Settings>& starts) : judge_(std::move(judge)) {
    attempt(starts);
  }

  /// The best first.
  [[nodiscard]] const std::vector<Tried>& ranking() const { return ranking_; }
  [[nodiscard]] const Tried& best() const { return ranking_.front(); }

  void attempt(const std::vector<Settings>& some) {
    std::vector<Settings> fresh;
    for (const Settings& each : some) {
      if (std::ranges::count(ranking_, each, &Tried::proposed) + std::ranges::count(fresh, each) ==
          0)
        fresh.push_back(each);
    }
    if (fresh.empty()) return;
    std::vector<Settings> completed = fresh;
    const std::vector<double> scores = judge_(completed);
    for (std::size_t i = 0; i < fresh.size(); ++i) {
      const double score = std::isnan(scores[i]) ? HUGE_VAL : scores[i];
      const auto beaten = std::ranges::find_if(
          ranking_, [&](const Tried& other) { return beats(score, other.score); });
      ranking_.insert(beaten, {fresh[i], completed[i], score});
    }
  }

  template <class T, class Values>
  void vary(T Settings::* setting, const Values& values) {
    std::vector<Settings> some;
    for (const auto& value : values) some.emplace_back(best().proposed).*setting = value;
    attempt(some);
  }

  /// The same for values in their order, in which it goes both ways from the best until the score
  /// is `reach` times the best. An endless reach has them judged together.
  template <class T, class Values>
  void walk(T Settings::* setting, const Values& values, double reach) {
    if (std::isinf(reach)) return vary(setting, values);
    Settings next = best().proposed;
    const Index start = std::ranges::find(values, next.*setting) - values.begin();
    for (const Index step : {-1, 1}) {
      for (Index i = start + step; i >= 0 && i < std::ssize(values); i += step) {
        next.*setting = values[i];
        attempt({next});
        if (std::ranges::find(ranking_, next, &Tried::proposed)->score > reach * best().score)
          break;
      }
    }
  }

 private:
  Judge judge_;
  std::vector<Tried> ranking_;
};

}  // namespace tqdeim
