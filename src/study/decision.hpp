#pragma once

#include "study/results.hpp"

namespace tqdeim::study {

/// How well a case gives one variable back, on the judged split.
struct VariableError {
  std::string name;
  std::string units;
  double rms_error = 0;
  double max_error = 0;
  double without_sensors = 0;  ///< the error of the usual sample, or else the data's variation
  double coverage = 0;         ///< NaN without an interval
  double mean_width = 0;
};

/// Three digits, and the units if there are any.
std::string amount_text(double value, const std::string& units = "");

/// As describe, for where the number of sensors is already said.
std::string describe_but_count(const Outcome& outcome);

/// How many sensors are enough, by the cases of a study that have finished. Nothing here is
/// collective. The results must outlive it.
class Decision {
 public:
  /// What errors are compared: one variable's RMS error; the RMS over several variables of their
  /// errors as shares of those without sensors; or, for cases that release 1.0 computed, the mean
  /// relative Frobenius error.
  enum class Measure : std::uint8_t { data_unit, share, relative };

  /// A count is enough if its error is at most this many times the least, or at most this share of
  /// the error without sensors. Gains beyond either are within what another test set would change.
  static constexpr double near_the_best = 1.1;
  static constexpr double negligible = 0.01;
  /// It is also enough if no larger count lowers the error by this share for each further sensor.
  /// At that rate, halving the error takes 35 more.
  static constexpr double small_gain = 0.02;

  explicit Decision(const Results& results);

  [[nodiscard]] std::vector<VariableError> variables(const Outcome& outcome) const;
  /// NaN if the case has none.
  [[nodiscard]] double error(const Outcome& outcome) const;
  [[nodiscard]] std::optional<double> error_without_sensors() const;
  /// As a share of that, or NaN.
  [[nodiscard]] double share_left(const Outcome& outcome) const;
  /// The share by which each further sensor lowers the error, from one case to one with more.
  [[nodiscard]] double gain(const Outcome& fewer, const Outcome& more) const;
  /// Of the error, for an axis or a column.
  [[nodiscard]] std::string heading() const;

  /// One short sentence, and those that give its grounds and limits.
  [[nodiscard]] std::string headline() const;
  [[nodiscard]] std::string grounds() const;
  [[nodiscard]] std::string text() const { return headline() + " " + grounds(); }
  [[nodiscard]] Json json() const;

  /// Whether "without sensors" is the usual sample. Earlier releases kept only the variation.
  bool has_baseline = false;
  /// Whether errors are those at the places without a sensor. A sensor's own place is no test of
  /// it.
  bool unsensed = false;
  Measure measure = Measure::relative;
  /// The best case for each number of sensors, the fewest first.
  std::vector<const Outcome*> front;
  const Outcome* chosen = nullptr;  ///< null if no case has an error

 private:
  /// Why the count is the one.
  enum class Ground : std::uint8_t {
    constant,
    no_gain,
    target,
    only_count,
    negligible,
    near_the_best,
    small_gain,
    still_falling
  };

  void find_front();
  void choose();
  /// The largest of the gains towards the counts above it; NaN without any.
  [[nodiscard]] double gain_beyond(const Outcome& outcome) const;
  [[nodiscard]] std::string errors_text() const;
  [[nodiscard]] std::string ground_text() const;

  const Results& results_;
  std::string added_noise_;  ///< the largest, where the study tries several
  std::string target_;       ///< the target error, if all cases have the same
  const Outcome* best_ = nullptr;
  Ground ground_ = Ground::only_count;
};

}  // namespace tqdeim::study
