#include "method/evaluation/error_tally.hpp"

#include <cmath>

#include "core/extra_rows.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "method/data/survey.hpp"
#include "method/evaluation/usual_sample.hpp"

namespace tqdeim {

void Errors::Sums::add(const Sums& other) {
  *this = {count + other.count,
           std::hypot(variation, other.variation),
           std::hypot(error, other.error),
           std::max(largest, other.largest),
           std::hypot(baseline, other.baseline),
           unsensed + other.unsensed,
           std::hypot(unsensed_error, other.unsensed_error),
           covered + other.covered,
           width + other.width,
           std::hypot(unsensed_baseline, other.unsensed_baseline)};
}

ValueErrors Errors::Sums::values() const {
  if (count == 0) return {NAN, NAN, NAN, NAN, NAN, NAN, NAN};
  const double root = std::sqrt(count);
  return {error / root,
          largest,
          variation / root,
          baseline / root,
          unsensed_error / std::sqrt(unsensed),
          covered / unsensed,
          width / unsensed,
          unsensed_baseline / std::sqrt(unsensed)};
}

ValueErrors Errors::of_all_variables() const {
  Sums all;
  for (const Sums& each : variables) all.add(each);
  return all.values();
}

void Errors::append(const Errors& more) {
  variables.resize(more.variables.size());
  for (std::size_t i = 0; i < variables.size(); ++i) variables[i].add(more.variables[i]);
  tqdeim::append(samples, more.samples);
}

ErrorTally::ErrorTally(const ModelData& model, Use use)
    : model_(model),
      use_(use),
      sensors_(model.summary.sites > 0 ? std::vector<Index>() : distinct(model.summary.sensors)),
      errors_(use.estimates, {std::vector<Errors::Sums>(model.summary.variables),
                              std::vector<Errors::Sample>(use.samples)}) {}

void ErrorTally::add_truth(Range rows, std::span<const double> values) {
  const bool complex = model_.summary.shape.complex;
  std::vector<Errors::Sample>& samples = errors_[0].samples;
  std::vector<double> scaled;
  for (Index row = rows.begin; row < rows.end; ++row) {
    if (!counts(row)) continue;
    const std::span<const double> own = row_in(rows, values, row);
    const linalg::Spread spread = linalg::spread_of(own, complex);
    const double weight = to_double(spread.count) * std::norm(root_of(row));
    const double baseline =
        use_.usual != nullptr
            ? distance_from_usual(*use_.usual, row - model_.layout.own_rows().begin, own,
                                  {.times = use_.times, .complex = complex})
            : 0;
    const std::scoped_lock lock(mutex_);
    errors_[0].variables[row % model_.summary.variables].add(
        {.count = weight,
         .variation = root_of(row) * spread.norm,
         .baseline = baseline,
         .unsensed = is_sensed(row) ? 0 : weight,
         .unsensed_baseline = is_sensed(row) ? 0 : baseline});
    if (samples.empty()) continue;
    scaled.assign(own.begin(), own.end());
    model_.scaling.apply({row, row + 1}, scaled);
    for (Index j = 0; j < std::ssize(samples); ++j) {
      const auto [count, mean, norm] =
          linalg::spread_of(row_in({0, std::ssize(samples)}, std::span(scaled), j), complex);
      if (count == 0) continue;
      samples[j].count += to_double(count);
      samples[j].norm +=
          std::norm(norm / use_.unit) + to_double(count) * std::norm(mean / use_.unit);
    }
  }
}

void ErrorTally::add_errors(Range rows, std::span<const double> values, Index estimate) {
  std::vector<Errors::Sample>& samples = errors_[estimate].samples;
  for (Index row = rows.begin; row < rows.end; ++row) {
    if (!counts(row)) continue;
    const std::span<const double> own = row_in(rows, values, row);
    const auto [norm, largest] = linalg::magnitude_of(own, model_.summary.shape.complex);
    const double factor = model_.scaling.factor(row);
    const std::scoped_lock lock(mutex_);
    errors_[estimate].variables[row % model_.summary.variables].add(
        {.error = root_of(row) * norm / factor,
         .largest = largest / factor,
         .unsensed_error = is_sensed(row) ? 0 : root_of(row) * norm / factor});
    for (Index j = 0; j < std::ssize(samples); ++j) {
      samples[j].error += std::norm(
          linalg::magnitude_of(row_in({0, std::ssize(samples)}, own, j), false).norm / use_.unit);
    }
  }
}

void ErrorTally::add_interval(Range rows, std::span<const double> truth,
                              std::span<const double> lower, std::span<const double> upper) {
  const Index width = std::ssize(truth) / rows.size();
  const double share = model_.summary.shape.complex ? 0.5 : 1;
  for (Index row = rows.begin; row < rows.end; ++row) {
    if (!counts(row) || is_sensed(row)) continue;
    Errors::Sums sums;
    for (Index i = (row - rows.begin) * width; i < (row + 1 - rows.begin) * width; ++i) {
      if (std::isnan(truth[i])) continue;
      sums.covered += lower[i] <= truth[i] && truth[i] <= upper[i] ? share : 0;
      sums.width += share * (upper[i] - lower[i]);
    }
    const std::scoped_lock lock(mutex_);
    errors_[0].variables[row % model_.summary.variables].add(sums);
  }
}

std::vector<Errors> ErrorTally::totals() const {
  const Communicator& comm = model_.comm();
  std::vector<Errors> all = errors_;
  for (Errors& errors : all) {
    for (std::size_t i = 0; i < errors.variables.size(); ++i) {
      const Errors::Sums& truth = errors_[0].variables[i];
      Errors::Sums& own = errors.variables[i];
      own = {comm.sum(truth.count),
             joint_norm(comm, truth.variation),
             joint_norm(comm, own.error),
             comm.max(own.largest),
             joint_norm(comm, truth.baseline),
             comm.sum(truth.unsensed),
             joint_norm(comm, own.unsensed_error),
             comm.sum(own.covered),
             comm.sum(own.width),
             joint_norm(comm, truth.unsensed_baseline)};
    }
    std::vector<Errors::Sample>& samples = errors.samples;
    for (std::size_t j = 0; j < samples.size(); ++j)
      samples[j] = {errors_[0].samples[j].count, errors_[0].samples[j].norm, samples[j].error};
    static_assert(sizeof(Errors::Sample) == 3 * sizeof(double));
    comm.sum_each(std::span(reinterpret_cast<double*>(samples.data()), 3 * samples.size()));
  }
  return all;
}

std::vector<std::optional<ValueErrors>> errors_of_estimates(const Labels& model,
                                                            const Labels& truth,
                                                            std::span<const Estimated> found,
                                                            std::span<const Index> skipped,
                                                            Index times) {
  std::vector<std::optional<ValueErrors>> all(found.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    const auto given = std::ranges::find(truth.estimates, model.estimates[i].what.name,
                                         [](const Series& each) { return each.what.name; });
    const auto& [values, lower, upper] = found[i];
    if (given == truth.estimates.end() || given->values.size() != values.size()) continue;
    require_same_units("estimate", given->what, model.estimates[i].what);
    std::vector<double> kept = given->values;
    for (const Index sample : skipped) std::fill_n(&kept[sample * times], times, NAN);
    Errors::Sums sums{.variation = linalg::spread_of(kept, false).norm};
    for (Index j = 0; j < std::ssize(values); ++j) {
      const double exact = kept[j];
      if (std::isnan(exact)) continue;
      const double error = std::abs(values[j] - exact);
      sums.add(
          {.count = 1, .error = error, .largest = error, .unsensed = 1, .unsensed_error = error});
      if (!lower.empty())
        sums.add({.covered = lower[j] <= exact && exact <= upper[j] ? 1.0 : 0.0,
                  .width = upper[j] - lower[j]});
    }
    all[i] = sums.values();
    all[i]->rms_baseline = all[i]->rms_baseline_unsensed = std::nullopt;
    if (lower.empty()) all[i]->coverage = all[i]->mean_width = std::nullopt;
  }
  return all;
}

void subtract_truth(const ModelData& model, Range rows, std::span<const double> truth,
                    std::span<double> estimate) {
  for (Index row = rows.begin; row < rows.end; ++row) {
    const double factor = model.scaling.factor(row);
    const std::span<double> own = row_in(rows, estimate, row);
    std::ranges::transform(row_in(rows, truth, row), own, own.begin(),
                           [=](double value, double guess) {
                             const double error = (value - guess) * factor;
                             return std::isnan(value) ? 0 : error;
                           });
    if (model.masked.has(row)) std::ranges::fill(own, 0);
  }
}

}  // namespace tqdeim
