#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tqdeim/core/labels.hpp"
#include "tqdeim/core/types.hpp"

namespace tqdeim {

enum class Method : std::uint8_t {
  t_qdeim,    ///< the paper's Algorithm 2: t-SVD basis, pivoted QR
  t_deim,     ///< t-SVD basis, greedy residual tubes
  qdeim,      ///< the paper's Algorithm 3: basis of the unfolded tensor, pivoted QR
  deim,       ///< basis of the unfolded tensor, greedy residuals
  t_wiener,   ///< the least-mean-square estimate for each frequency
  automatic,  ///< t_wiener with the settings that do best in cross-validation
  t_coupled,  ///< t_wiener whose frequencies share their weights of the training samples
  window,     ///< each instant from the readings up to it
  best,       ///< whichever estimator does best on data that it has not seen
  network     ///< as window, by a small neural network
};

/// How t_wiener places its sensors.
enum class Sampler : std::uint8_t {
  qr,              ///< as t_qdeim does
  greedy,          ///< each where it removes the most expected error
  greedy_centred,  ///< the same, for the deviations from the mean over samples
  variance         ///< each where the others leave the most variance, over all instants
};

/// The names on the command line: "t-qdeim", "auto", "greedy" and so on. An unknown name is
/// refused with the nearest known one.
std::string name_of(Method method);
std::string name_of(Sampler sampler);
Method method_named(std::string_view name);
Sampler sampler_named(std::string_view name);

/// An error that a model must not exceed.
struct ErrorTarget {
  /// An RMS in the data's unit. If `relative`, a mean relative Frobenius error, with 0.05 for 5 %.
  double error = 0;
  bool relative = false;

  bool operator==(const ErrorTarget&) const = default;
};

/// At most so many sensors among some places.
struct Quota {
  std::vector<Index> places{};
  Index most = 0;

  bool operator==(const Quota&) const = default;
};

/// The options of `tqdeim fit`, under the same names. They are the same on every rank.
struct FitOptions {
  Method method = Method::t_qdeim;
  /// The size of the basis. 0: from `tolerance`, or else from `sensors`.
  Index modes = 0;
  /// If positive, the fewest modes that discard at most this share of the t-spectral norm.
  double tolerance = 0;
  /// 0: as many as modes.
  Index sensors = 0;

  /// Places that must be sensors, and places that must not.
  std::vector<Index> keep{};
  std::vector<Index> forbid{};
  /// Empty, or a cost for each place. Sensors then go where the gain for each unit of cost is best.
  std::vector<double> cost{};
  /// Reconstruct no negative value.
  bool nonnegative = false;

  // For t_wiener; automatic chooses those that are not set. docs/commands.md says which of them
  // the other methods take.
  /// The standard deviation of one reading, in the data's unit.
  double noise = 0;
  /// Subtract the mean over samples.
  std::optional<bool> centre{};
  /// The share, from 0 to below 1, of each frequency's covariance that is borrowed from the others.
  std::optional<double> pooling{};
  /// Variation that each place has of its own, as a share of the field's standard deviation.
  /// If neither it nor `noise` is set, t_wiener takes what validation asks for, often 0.
  std::optional<double> shrinkage{};
  std::optional<Sampler> sampler{};

  // For every method again.
  /// Of several variables, the names of those that sensors read, as "p" or "u,v". Empty: all.
  std::string observe{};
  /// Empty, or a weight of 0 or more for each place, such as the volume of its cell. The basis and
  /// the sensors are those of the data times the root of the weight.
  std::vector<double> weights{};
  /// Data that was opened with Inputs::gaps is filled whatever this says.
  Gaps gaps = Gaps::refuse;

  /// For window, network and best: the steps whose readings give one instant. 0: by validation.
  Index window = 0;
  /// In the place of `sensors`: the fewest whose validated error is at most this.
  std::optional<ErrorTarget> target_error{};
  /// Cross-validate the whole fit, which gives the model intervals and alarms; see trust.hpp.
  /// Method::best and a target error always do.
  bool validate = false;

  /// Where sensors may go, if not to the places themselves: a name for each site, and its value of
  /// each coordinate of the data. A sensor reads the field interpolated there. The lists of places
  /// and costs, and the model's sensors, then count sites.
  std::vector<Coordinate> sites{};
  /// Empty, or the only places that can be sensors.
  std::vector<Index> allow{};
  /// Between any two sensors: "0.3" in the unit of the coordinates, or "2km". With latitudes and
  /// longitudes it is taken on the Earth, and a bare number is in degrees.
  std::string min_distance{};
  std::vector<Quota> quota{};
  /// If positive, sensors are added while their `cost` sums to at most this. `sensors` is then only
  /// an upper limit.
  double budget = 0;
  /// In the place of `noise`: a level for each variable that is observed, as "p=2,U=0.01".
  std::string noise_levels{};
  /// For window, network and best: the leads in steps for which the field is also forecast, as
  /// "1,6".
  std::string ahead{};
  /// Only a model that can answer live: best leaves out the others, and another method is refused.
  bool live = false;
};

}  // namespace tqdeim
