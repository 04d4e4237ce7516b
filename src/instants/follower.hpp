#pragma once

#include <optional>

#include "instants/live_model.hpp"

namespace tqdeim {

/// Follows live readings: the whole way from those of an instant to its field, forecasts, interval
/// and alarms. The command, the library and an exported model all run this. It allocates nothing
/// once it is made.
class Follower {
 public:
  /// The model must outlive it. If it `rejects`, the readings of a suspect count as gaps.
  Follower(const LiveModel& model, bool rejects);
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  ~Follower() = default;

  /// Forgets all readings. The next are those of this step of the period.
  void restart(Index step);
  /// Takes LiveModel::readings() values that are finite, or NaN for a gap.
  void next(std::span<const double> readings);
  /// What it remembers of the readings so far. That is equally long at all times, and serves with
  /// and without `rejects`.
  void exchange(Archive& archive);

  /// The share that intervals are to hold.
  void set_level(double level);

  // These tell of the last instant.

  /// That which is counted from the start of the first period.
  [[nodiscard]] Index step() const { return step_ - 1; }
  /// All rows of this process.
  [[nodiscard]] std::span<const double> field(Index horizon) const { return fields_[horizon]; }
  /// The ends of the intervals of some of those rows, for a model with a witness.
  void bound(Index horizon, Range rows, std::span<double> lower, std::span<double> upper) const;
  /// Of all readings, rejected or not. Null without a witness.
  [[nodiscard]] const Watch* watch() const { return watch_ ? &*watch_ : nullptr; }
  /// Of the readings that are used. NaN without a witness.
  [[nodiscard]] double misfit() const;

 private:
  struct Term {
    InstantLift lift;
    std::unique_ptr<Tracker> tracker;
  };

  void judge_readings();
  void form(Index horizon);

  const LiveModel& model_;
  bool rejects_;
  Index step_ = 0;
  RowRules of_forecasts_;
  std::vector<std::vector<Term>> terms_;  ///< of each horizon, as are the next four
  std::vector<std::vector<double>> fields_;
  std::vector<Outlook> outlooks_;
  std::vector<Outlook::Gaps> gaps_;
  std::vector<Bounds> bounds_;
  std::optional<Watch> watch_;
  std::optional<Watch> of_the_rest_;  ///< of the readings that are not rejected
  std::vector<double> taken_;
  std::vector<double> scaled_;
  std::vector<double> watched_;
};

}  // namespace tqdeim
