#pragma once

#include "method/selection/candidates.hpp"
#include "method/selection/held_out.hpp"

namespace tqdeim::selection {

/// Who has won for some count of sensors.
struct Verdict {
  const Candidate* winner = nullptr;
  double share = 0;  ///< of the second part, if it is a blend
  Validation validation;
  Residuals residuals{};  ///< of the winner
};

/// How the candidates have done on the folds so far. Nothing here is collective.
class Standings {
 public:
  /// They must outlive it.
  explicit Standings(std::span<const Candidate> candidates);
  /// With `only` one of them running, and its parts.
  Standings(std::span<const Candidate> candidates, const Candidate& only);

  /// Whether it runs, and has not been judged on this fold.
  [[nodiscard]] bool awaits(const Candidate& candidate, Index fold) const;
  [[nodiscard]] Index count_running() const {
    return std::ranges::count(entries_, true, &Entry::running);
  }

  /// Takes what held_out_errors gives for a fold. Those of a blend are also those of its parts.
  void add(const Candidate& candidate, std::vector<HeldOut> found);
  /// After the first fold. Returns whether a trial has let further candidates in.
  bool end_trials();
  /// Those that would let others in, and were so far behind that more sensors will not help them.
  [[nodiscard]] const std::vector<const Candidate*>& failed_trials() const { return failed_; }
  /// Before the first fold.
  void excuse(const Candidate& trial) { entry(trial.name).running = false; }
  /// Between two folds. It is less patient if those are `costly`.
  void drop_those_behind(bool costly);

  /// With the comparison of all, if it is to be `explained`. It takes the residuals away.
  [[nodiscard]] Verdict verdict(Index sensors, bool explained);
  /// Whether any value could be judged.
  [[nodiscard]] bool has_errors() const;

 private:
  struct Entry {
    const Candidate* candidate;
    bool running = true;
    Index folds = 0;
    Errors errors{};
    Errors of_mean{};       ///< of the two parts of a blend
    Residuals residuals{};  ///< for a blend, those of that mean
    double share = 0;
    double behind = 0;  ///< once it is dropped: how many times the leader's error it had
  };

  Entry& entry(const std::string& name);
  /// Among those that run and have been judged.
  [[nodiscard]] const Entry& leader() const;
  [[nodiscard]] const Entry& winner() const;
  static bool is_behind_by(double factor, const Entry& one, const Entry& other);
  static bool is_far_behind(const Entry& one, const Entry& other);
  static bool is_surely_behind(const Entry& one, const Entry& other, bool costly);
  void strike_out_variants(const Entry& judged);
  [[nodiscard]] std::string reason() const;

  std::vector<Entry> entries_;
  std::vector<const Candidate*> failed_;
};

}  // namespace tqdeim::selection
