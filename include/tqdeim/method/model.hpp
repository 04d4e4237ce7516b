#pragma once

#include <mpi.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tqdeim/core/labels.hpp"
#include "tqdeim/instants/network_settings.hpp"
#include "tqdeim/instants/window_settings.hpp"
#include "tqdeim/method/options.hpp"

namespace tqdeim {

/// The settings of a t_wiener model; see FitOptions.
struct WienerSettings {
  Sampler sampler = Sampler::greedy;
  bool centre = true;
  double pooling = 0;
  double shrinkage = 0;

  bool operator==(const WienerSettings&) const = default;
};

/// Settings that Method::automatic tried.
struct Candidate {
  WienerSettings settings;
  /// The geometric mean of the training samples' relative Frobenius errors, each left out in turn.
  double score = 0;
};

/// What validation chose for t_coupled. docs/methods.md has the formulas.
struct CoupledSettings {
  /// The variance of each frequency's own weights, where the shared ones have 1. None: no sharing.
  std::optional<double> freedom{};
  /// What counts as noise: a share of the readings' variation at each frequency, and of its mean
  /// over all frequencies.
  double shrinkage = 0;
  double floor = 0;

  bool operator==(const CoupledSettings&) const = default;
};

/// What a causal model remembers. No field of such a model depends on later readings, even where
/// those have gaps, and so it takes samples of any length.
struct Recall {
  Index steps = 1;       ///< whose readings give one instant
  Index period = 0;      ///< in steps; 0 if readings may start at any time
  bool carries = false;  ///< from one sample to the next, if their dates follow each other
};

/// The errors of an estimator on training data that neither it nor its sensors have seen.
struct Trial {
  std::string estimator{};
  Index sensors = 0;
  Index folds = 0;            ///< fewer than the others if it fell behind and was dropped
  double rms_error = 0;       ///< in the data's unit; each place counts by its weight
  double relative_error = 0;  ///< the mean of the samples' relative Frobenius errors
};

struct Validation {
  Trial chosen{};
  double rms_variation = 0;       ///< of the data about each place's mean
  std::vector<Trial> families{};  ///< that Method::best compared, best first
  std::string reason{};           ///< for its choice
  std::vector<Trial> curve{};     ///< with a target error: each count that was tried, rising
  /// The error of having no sensors: that of the usual sample, on samples that it has not seen.
  /// Models of format 2 have none, and neither intervals nor alarms.
  std::optional<double> rms_baseline{};
};

/// Seconds on this rank.
struct FitSeconds {
  double read = 0;  ///< reading, transforming and exchanging; all sweeps of a streamed fit
  double svd = 0;
  double sensors = 0;
  double estimator = 0;
  double prepare = 0;      ///< measuring the variables and filling gaps
  double validation = 0;   ///< all fits to folds
  double calibration = 0;  ///< from their errors to intervals and alarms
};

/// What a fit found. It is the same on every rank; what a method does not define is empty.
struct ModelSummary {
  Method method = Method::t_qdeim;
  Shape shape{};  ///< of the training data; its `space` counts rows, which are places x variables
  Index modes = 0;
  std::vector<Index> sensors{};  ///< places, in the order chosen
  Index masked_places = 0;       ///< one for each variable that a place lacks
  bool nonnegative = false;

  /// The t-spectral norms of the singular tubes; for qdeim and deim, the leading singular values
  /// of the unfolded tensor. Those after the first `modes` + 1 can lose digits where they are far
  /// smaller than these, as docs/speed.md says.
  std::vector<double> singular_values{};
  /// |(P^T * U)^-1|, the factor by which the error can exceed the projection error.
  std::optional<double> amplification{};
  /// The first singular value left out: the paper's estimate of the projection error.
  std::optional<double> truncation_estimate{};
  /// The decimal logarithm of the paper's a-priori estimate of the amplification.
  std::optional<double> log10_a_priori_estimate{};
  /// Relative Frobenius errors over all the training data, before any clipping.
  std::optional<double> training_error{};
  std::optional<double> training_projection_error{};

  double noise = 0;
  std::optional<WienerSettings> wiener{};
  std::vector<Candidate> candidates{};  ///< best first

  std::vector<std::string> warnings{};
  FitSeconds seconds{};

  Index variables = 1;
  /// Those that a sensor reads, as rising positions in Labels::variables.
  std::vector<Index> observed{0};
  bool weighted = false;
  /// The training values that were filled in, and the RMS error of that fill at known values which
  /// were hidden from it, as a share of the data's variation.
  Index filled_values = 0;
  std::optional<double> fill_error{};

  /// A model has the settings of its estimator. That of Method::best may have both `wiener` and
  /// `window`, and is then their mean, with this share of the window.
  std::optional<CoupledSettings> coupled{};
  std::optional<WindowSettings> window{};
  std::optional<double> window_share{};
  /// If it is validated: the RMS error to expect of new data, in its unit.
  std::optional<double> validated_rms_error{};
  std::optional<Validation> validation{};

  /// The kind of its estimator, as docs/model-format.md lists them: "t-interpolation", "window",
  /// "blend" and so on.
  std::string estimator{};
  std::optional<Recall> recall{};  ///< if it is causal

  /// How many of each its labels have. `shape.space` counts each as one more place, after those of
  /// the field. With sites, `sensors` are numbers of sites.
  Index sites = 0;
  Index known = 0;
  Index estimates = 0;
  /// If it is validated: the RMS error to expect of each estimate, in its unit.
  std::vector<double> estimate_errors{};
  /// That of each variable, if they were given apart. `noise` is then the largest.
  std::vector<double> noise_levels{};
  std::optional<double> cost{};  ///< of the sensors, if they had costs
  Index kept = 0;                ///< the first so many sensors were given, and not chosen
  bool unequal_runs = false;  ///< `shape` is then that of the pieces which the runs were cut into

  /// With a `window` too, the model is their mean, by `window_share`.
  std::optional<NetworkSettings> network{};
  std::vector<Index> ahead{};  ///< the leads of its forecasts, in steps and rising
  /// If it is validated: the RMS error to expect of each forecast.
  std::vector<double> forecast_errors{};
};

/// Orthonormal over all ranks, in the values that the fit has scaled and weighted.
struct Modes {
  /// (row, mode), or for the tensor methods (row, mode, time). A complex value is two doubles.
  std::vector<double> values{};
  Index count = 0;
  Index times = 0;  ///< 0 where one mode serves every instant
  bool complex = false;
};

struct ModelData;

/// Labels, sensors, and the estimator that gives whole fields from their readings, spread over the
/// ranks that fitted or loaded it. It never changes, so copies share it. Only basis() is
/// collective.
class Model {
 public:
  explicit Model(std::shared_ptr<const ModelData> data) : data_(std::move(data)) {}

  [[nodiscard]] const ModelSummary& summary() const;
  [[nodiscard]] const std::vector<Index>& sensors() const { return summary().sensors; }
  /// Those of the training data. The grid has at least one axis.
  [[nodiscard]] const Labels& labels() const;
  /// The rows of a field that this rank passes in and gets back.
  [[nodiscard]] Range own_rows() const;
  /// For each of own_rows(), the root-mean-square error over time that the model expects. Empty
  /// unless it is validated, or was fitted with a noise level.
  [[nodiscard]] const std::vector<double>& expected_error() const;

  /// This rank's rows of the modes that its fields are made of. Throws an Error for a model that
  /// has none, as those of t_wiener. Collective, unlike the other members.
  [[nodiscard]] Modes basis() const;
  /// The summary's warnings, with their options apart; none for a model that was loaded.
  [[nodiscard]] const std::vector<Message>& warnings() const;
  /// The ranks over which it is spread.
  [[nodiscard]] MPI_Comm comm() const;

  /// The same model for samples of another length, with which its summary then has `shape.times`.
  /// Throws an Error unless the model is causal. The estimator is shared. Readings that carry their
  /// own length do not need it.
  [[nodiscard]] Model with_times(Index times) const;

  /// For the library's own use.
  [[nodiscard]] const ModelData& data() const { return *data_; }

 private:
  std::shared_ptr<const ModelData> data_;
};

}  // namespace tqdeim
