#pragma once

#include <map>
#include <vector>

#include "method/entrants.hpp"
#include "method/held_out.hpp"

namespace tqdeim {

/// Who has won for some count of sensors.
struct Verdict {
  Entrant winner = Entrant::method;
  double window_share = 0;  ///< of a blend
  Validation validation;
};

/// How the entrants have done on the folds so far. Nothing here is collective.
class Standings {
 public:
  /// In a `hurry`, only those close to the leader get a second fold, and only it a third.
  Standings(std::vector<Entrant> entrants, double variation, bool hurry);

  [[nodiscard]] bool runs(Entrant entrant) const {
    return std::ranges::count(running_, entrant) > 0;
  }
  [[nodiscard]] Index count_running() const { return std::ssize(running_); }
  /// Those of the blend are also those of its two parts.
  HeldOutErrors& errors_of(Entrant entrant) { return errors_.at(entrant); }
  /// In the first fold, strikes out the second window and the blend if the first window is far
  /// behind t-coupled.
  void end_window();
  /// Drops those that are far behind, unless the fold is the last.
  void end_fold(bool last);

  [[nodiscard]] Verdict verdict(const FitOptions& options, Index sensors) const;

 private:
  /// The share of the second estimate in its errors.
  [[nodiscard]] double share_of(Entrant entrant) const;
  [[nodiscard]] double score(Entrant entrant) const;
  [[nodiscard]] bool is_far_behind(Entrant entrant, Entrant other) const;
  [[nodiscard]] Entrant leader() const;
  [[nodiscard]] Entrant winner() const;
  [[nodiscard]] std::string reason(const FitOptions& options) const;

  std::vector<Entrant> running_;
  std::map<Entrant, HeldOutErrors> errors_;
  /// For each that was dropped, how many times the leader's error it had.
  std::map<Entrant, double> dropped_;
  double variation_;
  bool hurry_;
};

}  // namespace tqdeim
