#include <cmath>

#include "core/clock.hpp"
#include "core/failure.hpp"
#include "core/threads.hpp"
#include "instants/window_tracker.hpp"
#include "linalg/real.hpp"
#include "method/basis/moments.hpp"
#include "method/estimators/window/tuning.hpp"
#include "method/estimators/window/window.hpp"
#include "method/sensing/placement.hpp"

// The fit of a window. The patterns of the basis give each instant its amounts. Sensors go where
// they tell most about the amounts of one instant, tuning.cpp finds the settings, and the
// regression of the amounts on the recent readings is then made from all instants. All of that
// happens in the values of the basis, and only the finished map is turned into scaled ones.
namespace tqdeim {
namespace {

using linalg::Op;

/// That of the samples, if there are several and the user does not say that they are not aligned.
Index period_of(const Training& training) {
  const Shape shape = training.basis.shape;
  return shows_a_period(shape) && training.basis.data->labels().lengths.empty() &&
                 training.options.centre.value_or(true)
             ? shape.times
             : 0;
}

/// The window that the user has given, as far as the data can teach it; or 0.
Index given_window(Training& training) {
  const Index times = training.basis.shape.times;
  const Index longest = period_of(training) > 0 ? times : (times + 1) / 2;
  if (training.options.window <= longest) return training.options.window;
  training.warnings.push_back(
      option("window", training.options.window) +
      fmt::format(" is too long for {}, and is taken as {}", counted(times, "time step"), longest));
  return longest;
}

/// What a scaled reading is divided by for the regression.
double unit_of(const Training& training, Index channel) {
  return training.basis.unit * training.basis.data->scaling().relative_root(training.rows[channel]);
}

/// Every step x channels, in the values of the basis, with the noise that readings will have. They
/// are without the weights of their places, which say nothing of what a reading tells.
RealMatrix readings_by_step(const Training& training) {
  const Shape shape = training.basis.shape;
  const Index parts = shape.complex ? 2 : 1;
  const Index steps = shape.samples * shape.times;
  const std::vector<double> seen = training.noisy_readings();
  RealMatrix readings(steps, std::ssize(seen) / steps);
  for (Index i = 0; i < std::ssize(seen); ++i)
    readings(i / parts % steps, i / parts / steps * parts + i % parts) =
        seen[i] / unit_of(training, i / parts / steps);
  return readings;
}

/// WindowRecord::past, if most samples follow another.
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

/// The ranks and their threads share out the instants. Collective.
WindowMap learn_map(const Training& training, const WindowRecord& record, WindowSettings settings) {
  const Communicator& comm = training.basis.layout().comm();
  const std::vector<Index> instants = usable_instants(record, settings.period, settings.steps);
  settings.centres = most_centres;
  std::optional<WindowRegression> regression;
  RealMatrix sums;
  comm.agree([&] {
    regression.emplace(record, settings, instants, thinned(instants, tuning_instants));
    const Index threads = training.resources.threads;
    std::vector<RealMatrix> of_each(threads);
    for_each_item(threads, training.resources, [&](Index thread) {
      const Range own =
          even_share(std::ssize(instants), comm.size() * threads, comm.rank() * threads + thread);
      of_each[thread] = regression->empty_sums();
      regression->add(std::span(instants).subspan(own.begin, own.size()), of_each[thread]);
    });
    sums = std::move(of_each[0]);
    for (const RealMatrix& other : std::span(of_each).subspan(1))
      std::ranges::transform(sums.values(), other.values(), sums.values().begin(), std::plus());
  });
  comm.sum_each(sums.values());
  WindowMap map;
  comm.agree([&] { map = std::move(*regression).finish(std::move(sums), instants); });
  // One rank's answer serves all, lest other processors round to another.
  for (RealMatrix* each : {&map.weights, &map.precision, &map.fallback, &map.caution})
    comm.broadcast_bytes(std::as_writable_bytes(each->values()), 0);
  map.settings.ridge = comm.max(map.settings.ridge);
  return map;
}

/// The patterns to keep: the last ones go as long as they hold less than a hundredth of the error.
Index useful_patterns(const Basis& basis, Index most, double mean_square) {
  const double instants = to_double(basis.shape.samples * basis.shape.times);
  double dropped = 0;
  Index count = std::min(most, basis.patterns->count());
  for (; count > 1; --count) {
    dropped += std::pow(basis.patterns->values[count - 1], 2) / instants;
    if (dropped > 1e-4 * mean_square) break;
  }
  while (count < most && !basis.patterns->can_cut_at(count)) ++count;
  return count;
}

/// Keeps the amounts of the first patterns, and turns the values of the basis into scaled ones.
void finish_map(const Training& training, Index kept, WindowMap& map) {
  const Basis& basis = training.basis;
  const Index parts = basis.shape.complex ? 2 : 1;
  for (RealMatrix* each : {&map.weights, &map.fallback, &map.amount_course}) {
    const Index rows = each->rows();
    each->reshape(rows * parts, each->cols() / parts);
    *each = RealMatrix(each->view().left(kept));
    each->reshape(rows, parts * kept);
    for (double& value : each->values()) value *= basis.unit;
  }
  const auto level = [&](Index channel) {
    return as_doubles(std::span(training.levels))[basis.shape.complex ? channel : 2 * channel];
  };
  for (Index knot = 0; knot < map.reading_course.rows(); ++knot) {
    for (Index c = 0; c < map.channels(); ++c)
      map.reading_course(knot, c) =
          unit_of(training, c / parts) * map.reading_course(knot, c) + level(c);
  }
  const Range angle{map.bin_inputs(), map.bin_inputs() + 2};
  for (Index j = 0; j < map.inputs(); ++j) {
    if (angle.contains(j)) continue;
    const Index channel = j < angle.end ? j % map.channels() : j - angle.end;
    const double unit = unit_of(training, channel / parts);
    map.scales(0, j) = unit * map.scales(0, j) + (j < angle.end ? 0 : level(channel));
    map.scales(1, j) = std::min(unit * map.scales(1, j), 1e308);
  }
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

/// Without a period, the first steps of a sample are neither learnt nor judged, and they have no
/// history. Adds the covariance of their errors, by their share of all steps.
void add_errors_of_starts(const WindowRecord& record, const WindowMap& map, Index parts,
                          RealMatrix& covariance) {
  const Index length =
      std::min(std::max(map.settings.steps, longest_window(record, 0)), record.times);
  const Index count = covariance.rows();
  WindowTracker tracker(map, parts);
  RealMatrix amounts(length, parts * (count + parts));
  RealMatrix error(1, count);
  Index tracked = -1;
  for (Index i = 0; i < std::ssize(record.steps); ++i) {
    const Index time = record.steps[i] % record.times;
    const Index start = record.steps[i] - time;
    if (time + 1 >= length || (!record.past.empty() && record.past[start / record.times] > 0))
      continue;
    if (std::exchange(tracked, start) != start) {
      tracker.restart(0);
      tracker.next(record.readings.row_block({start, start + length}), amounts.view());
    }
    for (Index part = 0; part < parts; ++part) {
      for (Index j = 0; j < count; ++j)
        error(0, j) =
            amounts(time, part * (count + parts) + j) - record.amounts(i, part * count + j);
      linalg::multiply_add(1 / to_double(std::ssize(record.steps)), error, Op::adjoint, error,
                           Op::plain, 1, covariance.view());
    }
  }
}

std::vector<double> expected_error_of(const Basis& basis, const RealMatrix& covariance) {
  const Patterns& patterns = *basis.patterns;
  const RealMatrix mixed = linalg::product(patterns.vectors, Op::plain, covariance, Op::plain);
  std::vector<double> squares = patterns.rest;
  for (Index i = 0; i < mixed.rows(); ++i) {
    for (Index j = 0; j < mixed.cols(); ++j) squares[i] += mixed(i, j) * patterns.vectors(i, j);
    squares[i] = std::max(squares[i], 0.0);
  }
  return errors_in_unit(basis, squares);
}

std::vector<Index> sensors_for_instants(const Training& training) {
  const Basis& basis = training.basis;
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
    linalg::multiply_add(-1 / samples, patterns.by_part(sums), Op::adjoint, patterns.by_part(sums),
                         Op::plain, 1, covariance.view());
  }
  for (double& value : covariance.values()) value /= to_double(instants);
  Placement placement(basis, training.options, training.probe);
  place_with_exchanges(basis, covariance, placement, training.resources);
  return placement.sensors();
}

}  // namespace

Footprint window_footprint(const RankShare& share) {
  const double channels = share.sensors * share.parts;
  const double amounts = share.modes * share.parts;
  const double instants = std::min(share.samples * share.times, to_double(most_instants));
  const double inputs = channels * (count_bins(longest_searched) + 1) + 2;
  const double features = inputs + std::min<double>(most_centres, instants);
  // The sums, their message or their factor, and the centres' kernel twice; a block of features;
  // the inputs that set the scales; the sketch; and the sensors' rows twice more.
  const double fitting = 4 * features * (features + amounts) + 512 * (features + amounts) +
                         tuning_instants * inputs + 48 * share.parts * instants +
                         2 * channels * (share.samples + 1) * share.times;
  const double map =
      features * (amounts + inputs) + std::min(share.times, instants) * (amounts + channels);
  const double model = (share.rows * (share.modes + share.parts) + map) * real_bytes;
  return {
      .fitting = fitting * real_bytes + model,
      .model = model,
      .model_and_basis = model + (map + share.rows * share.modes + instants * amounts) * real_bytes,
      .each_sample = (amounts + 6 * share.parts) * (share.times + 2) * real_bytes};
}

Fitted fit_window(Training& training) {
  const Basis& basis = training.basis;
  const Communicator& comm = basis.layout().comm();
  const Patterns& patterns = *basis.patterns;
  training.take_sensors(sensors_for_instants(training));
  RealMatrix readings;
  RealMatrix totals;
  comm.agree([&] {
    readings = readings_by_step(training);
    totals = running_totals(readings);
  });
  const WindowRecord record{readings,       totals,           basis.shape.times,
                            patterns.steps, patterns.amounts, past_of(training)};
  WindowTuning tuning = tune_window(training, record, period_of(training), given_window(training));
  tuning.settings.carries = !record.past.empty();
  WindowMap map = learn_map(training, record, tuning.settings);

  const Index kept = useful_patterns(basis, training.options.modes, tuning.mean_square);
  Fitted window;
  comm.agree([&] {
    if (training.options.noise > 0 && map.settings.period == 0)
      add_errors_of_starts(record, map, basis.shape.complex ? 2 : 1, tuning.covariance);
    finish_map(training, kept, map);
    window = window_with(std::move(map), patterns_and_levels(basis, kept), training.summary);
    if (training.options.noise > 0)
      training.expected_error = expected_error_of(basis, tuning.covariance);
  });
  return window;
}

}  // namespace tqdeim
