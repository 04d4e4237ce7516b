#include <cmath>

#include "core/threads.hpp"
#include "instants/window_tracker.hpp"
#include "linalg/real.hpp"
#include "method/estimators/window/tuning.hpp"
#include "method/estimators/window/window.hpp"

// The fit of a window. The patterns of the basis give each instant its amounts. Sensors go where
// they tell most about the amounts of one instant, tuning.cpp finds the settings, and the
// regression of the amounts on the recent readings is then made from all instants.
namespace tqdeim {
namespace {

using linalg::Op;

/// The ranks and their threads share out the instants. Collective.
WindowMap learn_map(const Training& training, const WindowRecord& record, WindowSettings settings) {
  const Communicator& comm = training.basis.layout().comm();
  const std::vector<Index> instants = usable_instants(record, settings.period, settings.steps);
  // All centres would be most of the time of a fold, and with noise the last gain under a percent.
  const bool saves = training.aim.effort != Effort::full && is_noisy(settings);
  settings.centres =
      saves ? std::clamp<Index>(std::ssize(instants) / 4, 384, most_centres) : most_centres;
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
  for (Index knot = 0; knot < map.reading_course.rows(); ++knot) {
    for (Index c = 0; c < map.channels(); ++c)
      map.reading_course(knot, c) =
          unit_of_channel(training, c / parts) * map.reading_course(knot, c) +
          level_of_column(training, c);
  }
  const Range angle{map.bin_inputs(), map.bin_inputs() + 2};
  for (Index j = 0; j < map.inputs(); ++j) {
    if (angle.contains(j)) continue;
    const Index channel = j < angle.end ? j % map.channels() : j - angle.end;
    const double unit = unit_of_channel(training, channel / parts);
    map.scales(0, j) =
        unit * map.scales(0, j) + (j < angle.end ? 0 : level_of_column(training, channel));
    map.scales(1, j) = std::min(unit * map.scales(1, j), 1e308);
  }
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
    if (record.steps[i] < 0) continue;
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

}  // namespace

Footprint window_footprint(const RankShare& share) {
  const double channels = share.sensors * share.parts;
  const double amounts = share.modes * share.parts;
  const double instants = std::min(share.samples * share.times, to_double(most_instants));
  const double inputs = channels * (count_bins(longest_searched) + 1) + 2;
  const double features = inputs + std::min<double>(most_centres, instants);
  // The sums, their message or their factor, and the centres' kernel twice; a block of features;
  // the inputs that set the scales; the sketch; and the sensors' rows twice more.
  // Before that, the search has the equations of four folds, and works on one of them.
  const double tuned = inputs + std::min<double>(tuning_centres, instants);
  const double fitting = std::max(4 * features * (features + amounts),
                                  tuned * (7 * tuned + std::min(instants, 4096.0))) +
                         512 * (features + amounts) + tuning_instants * inputs +
                         48 * share.parts * instants +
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
  training.take_sensors(place_for_instants(training).sensors());
  RealMatrix readings;
  RealMatrix totals;
  comm.agree([&] {
    readings = readings_by_step(training);
    totals = running_totals(readings);
  });
  const std::vector<Index> read = steps_read_for(training, patterns.steps);
  const WindowRecord record{readings, totals,           basis.shape.times,
                            read,     patterns.amounts, past_of(training)};
  WindowTuning tuning = tune_window(training, record, period_of(training), given_window(training));
  tuning.settings.carries = !record.past.empty();
  WindowMap map = learn_map(training, record, tuning.settings);

  // The last patterns go as long as they hold less than a hundredth of the error.
  const Index kept = useful_patterns(basis, training.options.modes, 1e-4 * tuning.mean_square);
  Fitted window;
  comm.agree([&] {
    if (training.needs_expected_error() && map.settings.period == 0)
      add_errors_of_starts(record, map, basis.shape.complex ? 2 : 1, tuning.covariance);
    finish_map(training, kept, map);
    window = window_with(std::move(map), patterns_and_levels(basis, kept), training.summary);
    if (training.needs_expected_error())
      training.expected_error = expected_error_of(basis, tuning.covariance);
  });
  return window;
}

}  // namespace tqdeim
