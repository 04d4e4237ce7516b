#include "method/estimators/instant_training.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/failure.hpp"
#include "linalg/real.hpp"
#include "method/basis/moments.hpp"

namespace tqdeim {

Index period_of(const Training& training) {
  const Shape shape = training.basis.shape;
  return shows_a_period(shape) && training.basis.data->labels().lengths.empty() &&
                 training.options.centre.value_or(true)
             ? shape.times
             : 0;
}

Index given_window(Training& training) {
  const Index times = training.basis.shape.times;
  const Index taught = times - (past_of(training).empty() ? training.aim.lead : 0);
  const Index longest = period_of(training) > 0 ? times : std::max<Index>((taught + 1) / 2, 1);
  if (training.options.window <= longest) return training.options.window;
  training.warnings.push_back(
      option("window", training.options.window) +
      fmt::format(" is too long for {}, and is taken as {}", counted(times, "time step"), longest));
  return longest;
}

double unit_of_channel(const Training& training, Index channel) {
  return training.basis.unit * training.basis.data->scaling().relative_root(training.rows[channel]);
}

double level_of_column(const Training& training, Index column) {
  return as_doubles(std::span(training.levels))[training.basis.shape.complex ? column : 2 * column];
}

RealMatrix readings_by_step(const Training& training) {
  const Shape shape = training.basis.shape;
  const Index parts = shape.complex ? 2 : 1;
  const Index steps = shape.samples * shape.times;
  const std::vector<double> seen = training.noisy_readings();
  RealMatrix readings(steps, std::ssize(seen) / steps);
  for (Index i = 0; i < std::ssize(seen); ++i)
    readings(i / parts % steps, i / parts / steps * parts + i % parts) =
        seen[i] / unit_of_channel(training, i / parts / steps);
  return readings;
}

std::vector<Index> past_of(const Training& training) {
  const Shape shape = training.basis.shape;
  const std::vector<Range> runs =
      runs_of(training.basis.data->follows(), shape.samples, shape.times);
  std::vector<Index> past;
  if (shape.samples == 1 || 2 * std::ssize(runs) > shape.samples + 1) return past;
  for (const Range run : runs)
    for_each_piece({0, run.size()}, shape.times, [&](Range own) { past.push_back(own.begin); });
  return past;
}

std::vector<Index> steps_read_for(const Training& training, std::span<const Index> steps) {
  const Shape shape = training.basis.shape;
  const Index lead = training.aim.lead;
  const std::vector<Index> past = past_of(training);
  std::vector<Index> read;
  for (const Index step : steps) {
    const Index before = step % shape.times + (past.empty() ? 0 : past[step / shape.times]);
    read.push_back(before >= lead ? step - lead : -1);
  }
  const Index left = std::ssize(read) - std::ranges::count(read, -1);
  if (lead == 0 || (4 * left >= std::ssize(read) && left >= 4)) return read;
  const bool whole = shape == training.basis.data->prepared().shape();
  refuse(option("ahead"),
         fmt::format("{} is too far to learn from {} of {}{}", counted(lead, "step"),
                     counted(shape.samples, "sample"), counted(shape.times, "step"),
                     whole ? "" : ", which a fold keeps"),
         "forecast less far, or give longer records");
}

Index useful_patterns(const Basis& basis, Index most, double negligible) {
  const double instants = to_double(basis.shape.samples * basis.shape.times);
  double dropped = 0;
  Index count = std::min(most, basis.patterns->count());
  for (; count > 1; --count) {
    dropped += std::pow(basis.patterns->values[count - 1], 2) / instants;
    if (dropped > negligible) break;
  }
  while (count < most && !basis.patterns->can_cut_at(count)) ++count;
  return count;
}

RealMatrix patterns_and_levels(const Basis& basis, Index kept) {
  const Range own = basis.layout().own_rows();
  RealMatrix table(own.size(), kept + (basis.shape.complex ? 2 : 1));
  copy(basis.patterns->vectors.view().left(kept), table.view().left(kept));
  for (Index i = 0; i < own.size(); ++i) {
    const Complex level = basis.data->level(own.begin + i);
    table(i, table.cols() - 1) = level.imag();
    table(i, kept) = level.real();
  }
  return table;
}

std::vector<double> expected_error_of(const Basis& basis, const RealMatrix& covariance) {
  const Patterns& patterns = *basis.patterns;
  const RealMatrix mixed =
      linalg::product(patterns.vectors, linalg::Op::plain, covariance, linalg::Op::plain);
  std::vector<double> squares = patterns.rest;
  for (Index i = 0; i < mixed.rows(); ++i) {
    for (Index j = 0; j < mixed.cols(); ++j) squares[i] += mixed(i, j) * patterns.vectors(i, j);
    squares[i] = std::max(squares[i], 0.0);
  }
  return errors_in_unit(basis, squares);
}

Placement place_for_instants(const Training& training) {
  const Basis& basis = training.basis;
  Placement placement(basis, training.options, training.probe);
  if (std::ssize(training.options.keep) == training.options.sensors) {
    while (!placement.complete()) placement.choose(basis.layout().comm(), {}, 0, 0);
    return placement;
  }
  const Patterns& patterns = *basis.patterns;
  const Index instants = patterns.amounts.rows();
  const Index count = patterns.count();
  RealMatrix covariance(count, count);
  linalg::add_gram(patterns.by_part(patterns.amounts), covariance.view());
  // What every sample has at a time needs no sensor, if there are enough samples to tell it.
  if (period_of(training) > 0 && basis.shape.samples >= few_samples) {
    const Index each = ceil_div(basis.shape.times, patterns.stride);
    const double samples = to_double(instants / each);
    RealMatrix sums(each, patterns.amounts.cols());
    for (Index i = 0; i < instants; ++i) {
      for (Index j = 0; j < sums.cols(); ++j) sums(i % each, j) += patterns.amounts(i, j);
    }
    linalg::multiply_add(-1 / samples, patterns.by_part(sums), linalg::Op::adjoint,
                         patterns.by_part(sums), linalg::Op::plain, 1, covariance.view());
  }
  for (double& value : covariance.values()) value /= to_double(instants);
  place_with_exchanges(basis, covariance, placement, training.resources);
  return placement;
}

}  // namespace tqdeim
