#include <cmath>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/lists.hpp"
#include "core/text.hpp"
#include "linalg/dense.hpp"
#include "method/apply/assessed.hpp"
#include "method/apply/check_fields.hpp"
#include "method/apply/inspect_readings.hpp"
#include "method/data/training_form.hpp"
#include "method/evaluation/comparison.hpp"
#include "method/evaluation/evaluate_readings.hpp"
#include "method/evaluation/forecast_errors.hpp"
#include "parallel/local_rows.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim {
namespace {

/// The samples in which no sensor reads anything, unless that is all of them.
std::vector<Index> unread_samples(Shape shape, std::span<const double> readings) {
  const Index samples = shape.samples;
  const Index tube = shape.doubles_per_tube();
  std::vector<bool> read(samples);
  for (Index i = 0; i < std::ssize(readings) / tube; ++i) {
    if (std::ranges::any_of(readings.subspan(i * tube, tube),
                            [](double x) { return !std::isnan(x); }))
      read[i % samples] = true;
  }
  std::vector<Index> unread;
  for (Index sample = 0; sample < samples; ++sample) {
    if (!read[sample]) unread.push_back(sample);
  }
  return std::ssize(unread) == samples ? std::vector<Index>() : unread;
}

std::vector<std::string> warnings_of_lacks(const std::string& name, const Compared& found,
                                           std::span<const Index> skipped) {
  std::vector<std::string> lacks;
  if (found.missing > 0)
    lacks.push_back(counted(found.missing, "place") + " that the model has and this data lacks");
  if (found.gaps > 0) lacks.push_back(counted(found.gaps, "missing value"));
  if (!skipped.empty()) {
    lacks.push_back(fmt::format("{} in which no sensor reads anything (the first is {})",
                                counted(std::ssize(skipped), "sample"), skipped[0]));
  }
  if (lacks.empty()) return {};
  return {fmt::format("{}: the errors leave out {}{}", name, join(lacks, ", and "),
                      found.has_basis ? ", so there is no projection error or bound" : "")};
}

void take_means(Evaluation& result, Index skipped) {
  double relative = 0;
  double frobenius = 0;
  double nonzero = 0;
  for (const SampleErrors& sample : result.samples) {
    result.mean_error += sample.error / to_double(std::ssize(result.samples) - skipped);
    if (sample.norm == 0) continue;
    relative += sample.error / sample.norm;
    frobenius += sample.frobenius_error / sample.frobenius_norm;
    ++nonzero;
  }
  if (nonzero == 0) return;
  result.mean_relative_error = relative / nonzero;
  result.mean_relative_frobenius_error = frobenius / nonzero;
}

}  // namespace

ReadingsView view_of(const Model& model, const RowSource& fields,
                     std::span<const double> readings) {
  const Shape shape = fields.shape();
  ReadingsView view(model.summary(), readings, shape.times);
  view.lengths = labels_of(fields).lengths;
  if (const Labels& labels = labels_of(fields); labels.clock.calendar != Calendar::none)
    view.follows = consecutive_samples(model.labels().clock, labels.times, shape.times);
  return view;
}

Evaluation evaluate_readings(const Model& model, RowSource& fields,
                             std::span<const double> readings, const EvaluationUse& use,
                             const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const ModelSummary& summary = model.summary();
  const Labels& labels = labels_of(fields);
  const ReadingsView given = view_of(model, fields, readings);
  Assessed assessed(model.data(), given, use.trust, resources, labels.times, labels.clock.calendar);
  const std::vector<Index> skipped = unread_samples(assessed.shape(), assessed.readings().values);
  assessed.stand_in(skipped);
  const UsualSample* usual = model.data().usual() != nullptr ? model.data().usual() : use.usual;
  assessed.estimate(resources, use.trust.strict);
  const std::shared_ptr<RowSource> truth = with_missing_rows(
      model.data().comm(), fields, summary.shape.space - count_field_rows(summary));
  Compared found = compare_fields(model.data(), *truth, assessed, usual, skipped, resources);
  // The theorem is about the linear estimate from exact readings of all the sensors.
  const bool bounded = use.exact && (!use.trust.reject || assessed.found.alarms.empty()) &&
                       !summary.nonnegative && found.failed.empty();

  Evaluation result;
  result.samples = std::move(found.samples);
  for (SampleErrors& sample : result.samples) {
    if (bounded && summary.amplification && sample.projection_error)
      sample.bound = *summary.amplification * *sample.projection_error;
  }
  take_means(result, std::ssize(skipped));
  const auto as_far_as_known = [&](ValueErrors errors) {
    if (usual == nullptr) errors.rms_baseline = errors.rms_baseline_unsensed = std::nullopt;
    if (use.trust.interval == 0) errors.coverage = errors.mean_width = std::nullopt;
    return errors;
  };
  result.values = as_far_as_known(found.errors.of_all_variables());
  for (const Errors::Sums& sums : found.errors.variables)
    result.variables.push_back(as_far_as_known(sums.values()));
  result.estimates = errors_of_estimates(model.labels(), labels, assessed.found.estimates, skipped,
                                         assessed.shape().times);
  for (Index horizon = 1; horizon < count_horizons(summary); ++horizon) {
    const auto [forecast, held] =
        compare_forecasts(model.data(), horizon, fields, assessed, usual, skipped, resources);
    ForecastErrors& own = result.forecasts.emplace_back(
        ForecastErrors{summary.ahead[horizon - 1], as_far_as_known(forecast.of_all_variables())});
    if (std::isnan(own.values.rms_error))
      result.warnings.push_back(
          fmt::format("{}: no step has the field of {} later, so that forecast cannot be judged",
                      fields.name(), counted(own.ahead, "step")));
    own.values.rms_persistence = held.of_all_variables().rms_error;
    for (std::size_t i = 0; i < held.variables.size(); ++i)
      own.variables.emplace_back(as_far_as_known(forecast.variables[i].values())).rms_persistence =
          held.variables[i].values().rms_error;
  }
  result.interval = use.trust.interval;
  result.alarms = assessed.found.alarms;

  // What lies past the end of a short run is not missing.
  Index present = -found.missing;
  for (Index row = 0; !labels.lengths.empty() && row < count_field_rows(summary); ++row)
    present += model.data().masked.has(row) ? 0 : 1;
  for (const Index length : labels.lengths)
    found.gaps -= (assessed.shape().times - length) * present;
  for (const auto& some :
       {texts_of(assessed.found.warnings),
        texts_of(inspect_samples(model.data(), given, labels.times, labels.clock.calendar)),
        failed_sensor_warnings(summary, found.failed),
        warnings_of_lacks(fields.name(), found, skipped)})
    append(result.warnings, some);
  return result;
}

Evaluation evaluate(const Model& model, RowSource& fields, const Resources& resources) {
  return evaluate(model, fields, {}, resources);
}

Evaluation evaluate(const Model& model, RowSource& fields, const TrustOptions& options,
                    const Resources& resources) {
  if (resources.memory > 0) fields.limit_cache(resources.memory / 8);
  const std::vector<std::string> doubts = texts_of(check_fields(model, fields));
  const std::vector<double> readings = read_channels(model.data(), fields);
  Evaluation result = evaluate_readings(model, fields, readings, {.trust = options}, resources);
  result.warnings.insert(result.warnings.begin(), doubts.begin(), doubts.end());
  model.data().comm().agree(
      [&] { refuse_if_strict(labels_of(fields).reading.strict, result.warnings); });
  return result;
}

Evaluation evaluate(const Model& model, std::span<const double> rows, Index samples,
                    const Resources& resources) {
  const Shape shape = model.summary().shape;
  MemorySource source =
      local_rows(model.data().comm(), "fields", rows, {0, samples, shape.times, shape.complex});
  return evaluate(model, source, resources);
}

}  // namespace tqdeim
