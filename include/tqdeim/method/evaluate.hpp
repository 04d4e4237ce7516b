#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/core/rows.hpp"
#include "tqdeim/method/trust.hpp"

namespace tqdeim {

/// Norms are t-spectral unless named Frobenius, and are taken with the model's weights and the
/// scales of its variables. What a method does not define is empty.
struct SampleErrors {
  double norm = 0;
  double error = 0;
  double frobenius_norm = 0;
  double frobenius_error = 0;
  /// The least error that any combination of the basis has.
  std::optional<double> projection_error{};
  /// The theorem's bound on `error`: amplification x projection error.
  std::optional<double> bound{};
};

/// In the data's unit and without weights, over all values that exist.
struct ValueErrors {
  double rms_error = 0;
  double max_error = 0;
  /// The RMS of the data about each place's mean.
  double rms_variation = 0;
  /// The error of having no sensors: that of the training data's usual sample, which is its mean at
  /// each place and step. Only a model that is validated, or has forecasts, knows it.
  std::optional<double> rms_baseline{};
  double rms_error_unsensed = 0;  ///< at the places without a sensor; NaN if there are none
  /// With an interval: the share of the values at those places that it holds, and its mean width.
  std::optional<double> coverage{};
  std::optional<double> mean_width{};
  std::optional<double> rms_baseline_unsensed{};  ///< `rms_baseline` at those places
  /// Of a forecast: the error of holding the true field of the last step that was read.
  std::optional<double> rms_persistence{};
};

/// At the steps whose later field the data has.
struct ForecastErrors {
  Index ahead = 0;
  ValueErrors values{};
  std::vector<ValueErrors> variables{};
};

struct Evaluation {
  std::vector<SampleErrors> samples{};
  double mean_error = 0;
  /// Relative means skip samples that are all zero.
  std::optional<double> mean_relative_error{};
  std::optional<double> mean_relative_frobenius_error{};
  /// Of labels that disagree, of doubtful readings, and of values that the fields lack.
  std::vector<std::string> warnings{};

  ValueErrors values{};                  ///< of all variables together
  std::vector<ValueErrors> variables{};  ///< in the order of the model's labels

  double interval = 0;  ///< as it was asked for
  std::vector<Alarm> alarms{};
  /// Of each of the model's estimates whose true values the labels of the fields have.
  std::vector<std::optional<ValueErrors>> estimates{};
  std::vector<ForecastErrors> forecasts{};  ///< for each of ModelSummary::ahead
};

/// Reconstructs whole fields from what the sensors see of them, and compares. For each sample f,
///
///   error = |f - reconstruct(f at the sensors)|.
///
/// Where the model interpolates in a basis U, the paper's theorem gives
///
///   projection_error = |f - U * U^T * f|  <=  error  <=  amplification x projection_error.
///
/// There is no bound with a nonnegative model, a failed sensor, a missing value, an alarm under
/// TrustOptions::reject, sites, known inputs or estimates. Values that are NaN are left out of all
/// errors, and so are samples in which no sensor reads anything.
///
/// `fields` is (place, sample, time) with any number of samples, of which each rank has the model's
/// own_rows(). Its labels are compared with the model's. Every rank gets the whole result.
///
/// Cost: one sweep over the fields, with twice the operations of reconstruct. A nonnegative model
/// takes a second, and so do gaps, and a projection error below a thousandth of the error.
/// So does each forecast.
/// Collective.
Evaluation evaluate(const Model& model, RowSource& fields, const Resources& resources = {});
/// The same with an interval, which can take a second sweep, or without the readings of suspects.
Evaluation evaluate(const Model& model, RowSource& fields, const TrustOptions& options,
                    const Resources& resources);
/// The same for this rank's rows in memory, in C order.
Evaluation evaluate(const Model& model, std::span<const double> rows, Index samples,
                    const Resources& resources = {});

}  // namespace tqdeim
