#pragma once

#include "method/evaluation/error_tally.hpp"
#include "method/selection/candidates.hpp"

namespace tqdeim::selection {

/// Who has won for some count of sensors.
struct Verdict {
  const Candidate* winner = nullptr;
  double share = 0;  ///< of the second part, if it is a blend
  Validation validation;
};

/// How the candidates have done on the folds so far. Nothing here is collective.
class Standings {
 public:
  /// They must outlive it.
  explicit Standings(std::span<const Candidate> candidates);

  [[nodiscard]] bool runs(const Candidate& candidate) const;
  [[nodiscard]] Index count_running() const {
    return std::ranges::count(entries_, true, &Entry::running);
  }

  /// Takes what held_out_errors gives for a fold. Those of a blend are also those of its parts.
  void add(const Candidate& candidate, std::span<const Errors> errors);
  /// Between two folds.
  void drop_those_behind();

  /// With the comparison of all, if it is to be `explained`.
  [[nodiscard]] Verdict verdict(Index sensors, bool explained) const;

 private:
  struct Entry {
    const Candidate* candidate;
    bool running = true;
    Index folds = 0;
    Errors errors{};
    Errors of_mean{};  ///< of the two parts of a blend
    double share = 0;
    double behind = 0;  ///< once it is dropped: how many times the leader's error it had
  };

  Entry& entry(const std::string& name);
  /// Among those that run and have been judged.
  [[nodiscard]] const Entry& leader() const;
  [[nodiscard]] const Entry& winner() const;
  static bool is_far_behind(const Entry& one, const Entry& other);
  void strike_out_variants(const Entry& judged);
  [[nodiscard]] std::string reason() const;

  std::vector<Entry> entries_;
};

}  // namespace tqdeim::selection
