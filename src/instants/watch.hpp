#pragma once

#include "instants/surprises.hpp"

namespace tqdeim {

/// Follows readings one instant after the other, and says how far they are to be believed. Files
/// and live readings both run this code.
///
/// Cost of an instant: that of a Predictor, and during an alarm about eight times that.
class Watch {
 public:
  /// What is wrong at the last instant.
  struct Finding {
    Alarm::Kind kind = Alarm::Kind::spike;
    std::optional<Index> sensor{};  ///< by its number
    Range lags{};                   ///< in which it shows
  };

  /// `witness` must outlive it. The first readings are those of this `step` of the period.
  Watch(const Witness& witness, Index step, bool with_kernel = true);

  /// In the data's unit, with NaN for a gap.
  void next(std::span<const double> readings);

  [[nodiscard]] const Witness& witness() const { return *witness_; }
  [[nodiscard]] const Surprises& surprises() const { return all_; }
  [[nodiscard]] const std::vector<Finding>& findings() const { return findings_; }
  [[nodiscard]] bool suspects(Index sensor) const {
    return std::ranges::count(findings_, sensor, &Finding::sensor) > 0;
  }
  /// About 1 for readings like the training; NaN if nothing has been read lately.
  [[nodiscard]] double misfit() const;
  /// The mean of the standardised readings, with guesses for gaps.
  [[nodiscard]] double height() const { return height_; }
  /// The instants before the last, and its step of the period.
  [[nodiscard]] Index age() const { return step_ - 1 - first_step_; }
  [[nodiscard]] Index position() const { return position_of(step_ - 1); }

 private:
  [[nodiscard]] Index position_of(Index step) const {
    return witness_->settings.period > 0 ? floor_mod(step, witness_->settings.period) : 0;
  }
  void remember(std::span<const double> readings);
  /// Gives it the instant of so many steps ago.
  void show(Surprises& surprises, Index lag) const;
  /// Those of the last span, had these sensors read nothing, or `with_kernel` their guesses.
  [[nodiscard]] Surprises replay(std::vector<Index> without, bool with_kernel = false) const;
  /// Those without the `stuck` sensors and a few more, if they are then quiet.
  [[nodiscard]] std::optional<Surprises> explain(const std::vector<Index>& stuck) const;
  void judge();

  const Witness* witness_;
  Index first_step_;
  Index step_;                   ///< of the next instant
  std::vector<double> past_;     ///< the last standardised readings, the oldest first
  std::vector<double> guesses_;  ///< of each of those
  std::vector<double> last_;
  std::vector<Index> repeats_;  ///< of each channel's last reading
  std::vector<double> levels_;  ///< the sum of each channel over the span
  double height_ = 0;
  double beyond_ = 0;  ///< how far the median sensor is outside its range, as a share of that
  Surprises all_;
  std::optional<Surprises> explained_;
  Index next_search_;
  std::vector<Finding> findings_;
};

/// Joins the findings of a Watch into alarms, whose steps count on from that of the first instant,
/// and whose sensors are numbers.
class AlarmLog {
 public:
  /// After each instant. Returns how many of the last alarms are new.
  Index take(const Watch& watch);

  std::vector<Alarm> alarms;
};

}  // namespace tqdeim
