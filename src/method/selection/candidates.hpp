#pragma once

#include "method/fitting/fitting.hpp"

namespace tqdeim::selection {

/// The patterns of a trial that has its own come from so many instants.
constexpr Index instants_of_a_trial = 2048;

/// How far behind the leader a candidate may fall before it is dropped.
enum class Patience : std::uint8_t { ample, little, none };

/// Something that validation can choose: a method with some options of its own, or a blend.
/// (The public Candidate is one level down: settings that the search of t-wiener has tried.)
struct Candidate {
  std::string name;
  Method method{};
  BasisKind basis{};  ///< candidates of one kind share a decomposition
  std::optional<bool> centre{};
  /// A candidate that is fitted earlier, whose sensors it takes.
  std::string sensors_of{};
  std::vector<std::string> parts{};  ///< the two of a blend, which has nothing of the above
  Patience patience = Patience::ample;
  /// It wins with up to so many times the least error, for a merit that validation cannot see.
  double allowance = 1;
  bool (*suits)(Shape whole) = [](Shape) { return true; };
  /// A trial is fitted briefly, to the first fold alone, and cannot win. Those that come `after` it
  /// take part only if it clearly beats all others there.
  bool is_trial = false;
  /// The later candidates of a trial's method stay out if it has so many times the leader's error.
  double hopeless = HUGE_VAL;
  /// A trial is held only if the leader's error, over the data's variation, lies between these.
  std::pair<double, double> worthwhile{0, HUGE_VAL};
  std::string after{};

  [[nodiscard]] bool has_own_patterns() const {
    return is_trial && basis == BasisKind::patterns && sensors_of.empty();
  }
  [[nodiscard]] bool needs(const Candidate& other) const {
    return std::ranges::count(parts, other.name) > 0 || sensors_of == other.name;
  }
};

/// The candidates for some data, and what their fits need. What it is made with must outlive it.
class Lineup {
 public:
  /// `options` are complete. With a method other than best, that is the only
  /// candidate.
  Lineup(const FitOptions& options, Shape whole, const Labels& labels);

  /// Of two that do equally well, the earlier is taken.
  [[nodiscard]] const std::vector<Candidate>& candidates() const { return candidates_; }
  [[nodiscard]] const Candidate& named(const std::string& name) const;
  /// In the order in which they are decomposed, one at a time.
  [[nodiscard]] std::set<BasisKind> bases() const;

  /// The complete options of a fit to a `part` of the data, but for sensors that it takes over.
  [[nodiscard]] FitOptions options_of(const Candidate& candidate, Index sensors, Shape part) const;
  /// Those of its widths, with the period of its model of all the data.
  [[nodiscard]] Knots knots_of(const Candidate& candidate) const;
  [[nodiscard]] BasisRequest request_of(BasisKind kind, Index sensors, Shape part) const;
  /// The count of sensors with which the search for a target starts, or else the one given.
  [[nodiscard]] Index first_count() const;

 private:
  const FitOptions& options_;
  Shape whole_;
  const Labels& labels_;
  std::vector<Candidate> candidates_;
};

}  // namespace tqdeim::selection
