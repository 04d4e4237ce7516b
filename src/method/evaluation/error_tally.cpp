#include "method/evaluation/error_tally.hpp"

#include <cmath>

#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "method/data/survey.hpp"

namespace tqdeim {

void Errors::Sums::add(const Sums& other) {
  *this = {count + other.count, std::hypot(variation, other.variation),
           std::hypot(error, other.error), std::max(largest, other.largest)};
}

ValueErrors Errors::Sums::values() const {
  if (count == 0) return {NAN, NAN, NAN};
  const double root = std::sqrt(to_double(count));
  return {error / root, largest, variation / root};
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

ErrorTally::ErrorTally(const ModelData& model, Index estimates, Index samples, double unit)
    : model_(model),
      unit_(unit),
      errors_(estimates, {std::vector<Errors::Sums>(model.summary.variables),
                          std::vector<Errors::Sample>(samples)}) {}

void ErrorTally::add_truth(Range rows, std::span<const double> values) {
  const bool complex = model_.summary.shape.complex;
  std::vector<Errors::Sample>& samples = errors_[0].samples;
  std::vector<double> scaled;
  for (Index row = rows.begin; row < rows.end; ++row) {
    if (model_.masked.has(row)) continue;
    const std::span<const double> own = row_in(rows, values, row);
    const linalg::Spread spread = linalg::spread_of(own, complex);
    const std::scoped_lock lock(mutex_);
    errors_[0].variables[row % model_.summary.variables].add({spread.count, spread.norm});
    if (samples.empty()) continue;
    scaled.assign(own.begin(), own.end());
    model_.scaling.apply({row, row + 1}, scaled);
    for (Index j = 0; j < std::ssize(samples); ++j) {
      const auto [count, mean, norm] =
          linalg::spread_of(row_in({0, std::ssize(samples)}, std::span(scaled), j), complex);
      if (count == 0) continue;
      samples[j].count += to_double(count);
      samples[j].norm += std::norm(norm / unit_) + to_double(count) * std::norm(mean / unit_);
    }
  }
}

void ErrorTally::add_errors(Range rows, std::span<const double> values, Index estimate) {
  std::vector<Errors::Sample>& samples = errors_[estimate].samples;
  for (Index row = rows.begin; row < rows.end; ++row) {
    if (model_.masked.has(row)) continue;
    const std::span<const double> own = row_in(rows, values, row);
    const auto [norm, largest] = linalg::magnitude_of(own, model_.summary.shape.complex);
    const double factor = model_.scaling.factor(row);
    const std::scoped_lock lock(mutex_);
    errors_[estimate].variables[row % model_.summary.variables].add(
        {0, 0, norm / factor, largest / factor});
    for (Index j = 0; j < std::ssize(samples); ++j) {
      samples[j].error += std::norm(
          linalg::magnitude_of(row_in({0, std::ssize(samples)}, own, j), false).norm / unit_);
    }
  }
}

std::vector<Errors> ErrorTally::totals() const {
  const Communicator& comm = model_.comm();
  std::vector<Errors> all = errors_;
  for (Errors& errors : all) {
    for (std::size_t i = 0; i < errors.variables.size(); ++i) {
      const Errors::Sums& truth = errors_[0].variables[i];
      Errors::Sums& own = errors.variables[i];
      own = {comm.sum(truth.count), joint_norm(comm, truth.variation), joint_norm(comm, own.error),
             comm.max(own.largest)};
    }
    std::vector<Errors::Sample>& samples = errors.samples;
    for (std::size_t j = 0; j < samples.size(); ++j)
      samples[j] = {errors_[0].samples[j].count, errors_[0].samples[j].norm, samples[j].error};
    static_assert(sizeof(Errors::Sample) == 3 * sizeof(double));
    comm.sum_each(std::span(reinterpret_cast<double*>(samples.data()), 3 * samples.size()));
  }
  return all;
}

void subtract_truth(const ModelData& model, Range rows, std::span<const double> truth,
                    std::span<double> estimate) {
  for (Index row = rows.begin; row < rows.end; ++row) {
    const double factor = model.scaling.factor(row);
    const bool masked = model.masked.has(row);
    const std::span<double> own = row_in(rows, estimate, row);
    std::ranges::transform(row_in(rows, truth, row), own, own.begin(),
                           [&](double value, double guess) {
                             return masked || std::isnan(value) ? 0 : (value - guess) * factor;
                           });
  }
}

}  // namespace tqdeim
