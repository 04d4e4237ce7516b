#pragma once

#include <map>

#include "method/selection/held_out.hpp"
#include "method/selection/standings.hpp"

namespace tqdeim::selection {

/// Cross-validation of whole fits. Each fold gets a basis, sensors and settings of its own, so
/// none of these has seen what it is judged on. The scales of variables and the fill of the kept
/// samples' gaps do come from all the data. All calls are collective.
class Contest {
 public:
  /// `options` are complete and `resources` resolved. Both must outlive it. Cost: one sweep.
  Contest(const Communicator& comm, std::shared_ptr<PreparedSource> data, const FitOptions& options,
          const Resources& resources);

  /// Cost: a fit of every candidate to the first fold, and of those not far behind to the others.
  Verdict judge(Index sensors);
  /// The winner, fitted to all the data.
  Draft fit(const Verdict& verdict);
  /// Gives it a forecast for each lead, by the same candidate and at its sensors. Returns what the
  /// folds have left of each.
  std::vector<Residuals> forecast(Draft& winner, const Verdict& verdict);
  /// Gives the winner, which has its Validation, intervals and alarms for each of the horizons.
  void calibrate(Draft& winner, const Candidate& candidate, std::vector<Residuals> of_horizons);

  [[nodiscard]] const Lineup& lineup() const { return lineup_; }
  /// The most sensors that there is room for, up to Rules::most_sensors. Known after the first
  /// judgement for a target error.
  [[nodiscard]] Index open_places() const { return open_places_; }

  /// The samples that equal an earlier one.
  [[nodiscard]] Index repeats() const { return repeats_; }

 private:
  /// It may change its mind about those that are still to come.
  using Wanted = std::function<bool(const Candidate&)>;
  /// Takes the draft of a candidate as it is made, or those of the two parts of a blend.
  using Use = std::function<void(const Candidate&, std::span<Draft>)>;

  void fit_each(const Wanted& wanted, const Part& part, Index sensors, const Use& use);
  /// Whether it is wanted, or needed by one that is.
  [[nodiscard]] bool is_due(const Candidate& candidate, const Wanted& wanted) const;
  [[nodiscard]] Plan plan_for(BasisRequest request, Shape part) const;
  /// Those that a candidate without a rival gets.
  [[nodiscard]] Index least_folds() const;
  /// Whether every kind of fit has room beside them.
  [[nodiscard]] bool can_keep_slices(Index sensors) const;
  Basis basis_for(BasisKind kind, const Part& part, Index sensors, bool brief = false);
  Draft fit_one(const Candidate& candidate, const Basis& basis, Index sensors,
                std::vector<Index> keep, Aim aim);
  /// The drafts of a candidate or of its two parts, at these sensors.
  std::vector<Draft> fit_at(const Candidate& candidate, const Basis& basis,
                            const std::vector<Index>& sensors, Index lead);
  void examine(const Candidate& candidate, std::span<Draft> drafts, Index fold,
               Standings& standings);

  /// One bar shows the progress of all rounds. Each has about so many steps, and a step gets
  /// resources that report its own progress as a part of the whole.
  void begin_round(Index round, Index rounds, Index steps);
  Resources next_step();

  const Communicator& comm_;
  std::shared_ptr<PreparedSource> data_;
  const FitOptions& options_;
  const Resources& resources_;
  Shape shape_;
  std::vector<Fold> folds_;
  Lineup lineup_;
  Probes probes_;
  std::optional<KeptSlices> slices_;
  /// Of each candidate with each count of sensors.
  std::map<std::pair<const Candidate*, Index>, std::vector<ModelSummary>> fits_;
  /// The trials that are not repeated with more sensors than this.
  std::map<const Candidate*, Index> failed_trials_;
  double variation_ = 0;
  Index repeats_ = 0;
  Index open_places_ = 0;
  std::string phase_;
  double done_ = 0;
  double step_start_ = 0;
  double step_size_ = 0;
};

}  // namespace tqdeim::selection
