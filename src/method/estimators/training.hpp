#pragma once

#include <cmath>

#include "core/stopwatch.hpp"
#include "method/basis/basis.hpp"
#include "method/data/channels.hpp"
#include "method/estimators/estimator.hpp"

namespace tqdeim {

/// How much work a fit is worth, where more work would still make it better.
enum class Effort : std::uint8_t {
  brief,     ///< just enough to see whether the method suits the data
  moderate,  ///< for a fold
  full
};

/// What a fit is for.
struct Aim {
  Index lead = 0;  ///< the steps from the last reading to the field; only causal methods take any
  Effort effort = Effort::full;
  /// Other fits to the same data with the same options, whose findings may save work.
  std::span<const ModelSummary> earlier{};
  /// For the winner of a comparison: its own fits to the folds, whose findings may do so too.
  std::span<const ModelSummary> of_folds{};
  bool is_validated = false;
};

/// One fit in the making: what a recipe is given, and what it finds beside its estimator.
struct Training {
  const Basis& basis;
  const FitOptions& options;   ///< complete, with the final numbers of modes and sensors
  const Resources& resources;  ///< resolved
  Probe probe;
  ModelSummary summary;
  std::vector<Message> warnings;
  Aim aim{};
  std::vector<double> expected_error{};  ///< for this rank's own rows, with noise

  // Known once the sensors are placed, and the same on every rank.
  std::vector<Index> rows{};      ///< that the channels read
  std::vector<double> seen{};     ///< those rows of Basis::data
  std::vector<Complex> levels{};  ///< that centring took off them
  Stopwatch clock{};

  /// For CoordinateSearch::walk. Less than a full effort turns back where the score is `near`
  /// times the best.
  [[nodiscard]] double reach(double near = 1.01) const {
    return aim.effort == Effort::full ? HUGE_VAL : near;
  }
  /// That of a forecast would never be read, and validation gives a better one.
  [[nodiscard]] bool needs_expected_error() const {
    return options.noise > 0 && aim.lead == 0 && !aim.is_validated;
  }
  /// The places that a greedy sampler is to look at.
  [[nodiscard]] Index most_places() const;
  /// Ends the placing of the sensors. Collective.
  void take_sensors(std::vector<Index> places);
  /// `seen` as sensors with the model's noise would have read it.
  [[nodiscard]] std::vector<double> noisy_readings() const;
  /// Scaling::faintness of each channel; none if it is 1 for all.
  [[nodiscard]] std::vector<double> faintness() const;
};

/// How to fit one kind of model. Here each channel of a sensor counts as a sensor.
struct Recipe {
  BasisKind basis;
  /// Places the sensors, and forms the estimator. Collective.
  Fitted (*fit)(Training& training);
  /// The memory that it needs on one rank.
  Footprint (*footprint)(const RankShare& share);
  /// The modes to take where only the sensors are given, if the data has `most`. Null if it
  /// interpolates, and so needs a sensor for each mode.
  Index (*usual_modes)(Index sensors, Index most) = nullptr;
  Index least_samples = 1;

  [[nodiscard]] bool interpolates() const { return usual_modes == nullptr; }
  [[nodiscard]] Index least_sensors(Index modes) const { return interpolates() ? modes : 1; }
  [[nodiscard]] Index modes_for(Index sensors, Index most) const {
    return interpolates() ? sensors : usual_modes(sensors, most);
  }
  [[nodiscard]] Index most_modes(Shape shape) const;
};

/// Adds to the first slice of a mean field what centring took off each place. Collective.
void add_levels(const Basis& basis, const Spectrum& mean);

/// Model::expected_error from the mean square error of each row that this rank holds, in the values
/// of the basis.
std::vector<double> errors_in_unit(const Basis& basis, std::span<const double> mean_squares);

}  // namespace tqdeim
