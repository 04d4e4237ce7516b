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

  /// Takes all the memory that it can need, so that no later call allocates.
  void reserve();
  /// Forgets all readings.
  void restart(Index step);
  /// What it remembers of them.
  void exchange(Archive& archive);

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
  /// The values of the past that a replay reaches.
  [[nodiscard]] Index needed() const {
    return (witness_->settings.span + Witness::memory) * witness_->settings.channels;
  }
  void remember(std::span<const double> readings);
  /// Gives it the instant of so many steps ago.
  void show(Surprises& surprises, Index lag);
  /// Gives it the last span once it has restarted, and returns its trouble.
  double replay(Surprises& surprises);
  /// The few sensors with the most trouble, the worst first.
  std::span<const Index> suspects_in(const Surprises& surprises);
  /// Replays `base` without each suspect in turn, and leaves the quietest in `quietest_`. Returns
  /// its trouble and that of the next.
  std::array<double, 2> try_suspects(const Surprises& base, bool with_kernel);
  /// Whether the span is quiet without the stuck sensors and a few more. It is then `explained_`.
  bool explain();
  void judge();

  const Witness* witness_;
  bool with_kernel_;
  Index first_step_ = 0;
  Index step_ = 0;               ///< of the next instant
  std::vector<double> past_;     ///< the last standardised readings, the oldest first, after zeros
  std::vector<double> guesses_;  ///< of each of those
  std::vector<double> last_;
  std::vector<Index> repeats_;  ///< of each channel's last reading
  std::vector<double> levels_;  ///< the sum of each channel over the span
  double height_ = 0;
  double beyond_ = 0;  ///< how far the median sensor is outside its range, as a share of that
  Surprises all_;
  Surprises explained_;
  bool is_explained_ = false;
  Index next_search_ = 0;
  std::vector<Finding> findings_;

  Surprises trial_;
  Surprises quietest_;
  std::vector<Index> stuck_;
  std::vector<Index> order_;
  std::vector<double> sizes_;  ///< of each channel or sensor, to be ranked
  RealMatrix mended_;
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
