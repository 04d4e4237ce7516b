#include "io/readings/model_steps.hpp"

#include <cmath>

#include "core/lists.hpp"
#include "core/resampling.hpp"
#include "core/sizes.hpp"
#include "method/basis/plan.hpp"

namespace tqdeim::io {
namespace {

using Times = std::vector<double>;

double usual_step(std::span<const double> times) {
  Times rises;
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (times[i] > times[i - 1]) rises.push_back(times[i] - times[i - 1]);
  }
  return lower_median(rises);
}

/// The steps of a model in the unit of a log with bare times.
struct ModelSteps {
  Times times;  ///< of the first sample; none if they are unknown
  double step = 0;
  double cycle = 0;      ///< from one sample to the next, if they follow each other
  bool anchored = true;  ///< else a sample may start at any time

  ModelSteps(const ReadingTarget& model, const std::string& units) {
    const Clock& clock = model.labels.clock;
    const bool dated = clock.calendar != Calendar::none;
    const double own = dated ? 1 : seconds_in(clock.units);
    const double factor = own > 0 && seconds_in(units) > 0 ? own / seconds_in(units) : 1;
    if (std::ranges::adjacent_find(model.labels.times, std::greater_equal()) ==
        model.labels.times.end())
      times = model.labels.times;
    const bool shared = !times.empty();
    for (Index i = 0; !shared && clock.step > 0 && i < model.times(); ++i)
      times.push_back(clock.start + to_double(i) * clock.step);
    for (double& time : times) time *= factor;
    step = clock.step > 0 ? clock.step * factor : usual_step(times);
    const bool cut = model.labels.reading.period > 0;
    cycle = cut || !shared ? to_double(clock.cycle) * step : 0;
    anchored = !dated && (shared || (cut && cycle > 0));
  }

  /// How much later than the first the sample is that starts nearest to `time`.
  [[nodiscard]] double shift_near(double time) const {
    return !anchored   ? time - times[0]
           : cycle > 0 ? cycle * std::round((time - times[0]) / cycle)
                       : 0;
  }

  [[nodiscard]] bool is_spanned(double first, double last) const {
    if (!anchored || times.size() < 2) return false;
    const double late = last - times.back() - shift_near(first);
    return std::abs(first - times[0] - shift_near(first)) <=
               1.001 * std::max(step, times[1] - times[0]) &&
           std::abs(cycle > 0 && late > 0 ? std::remainder(late, cycle) : late) <=
               1.001 * std::max(step, times.back() - times.end()[-2]);
  }

  /// Those of the whole samples that reach from `first` to `last`.
  [[nodiscard]] Times covering(double first, double last) const {
    const double length = cycle > 0  ? cycle
                          : anchored ? HUGE_VAL
                                     : to_double(std::ssize(times)) * step;
    double shift = shift_near(first);
    if (cycle > 0 && first < times[0] + shift - 1.001 * step) shift -= cycle;
    Times all;
    for (; all.empty() || times[0] + shift < last - nearly_on_a_step * step; shift += length) {
      for (const double time : times) all.push_back(time + shift);
    }
    return all;
  }
};

/// The rows of a log that make one series, in the order of their times, and the times to bring them
/// to.
struct Run {
  Extent rows;
  Times times{};
  Times targets{};
};

/// One for each of its samples, or with `at_falls` for each stretch in which its times rise.
std::vector<Run> runs_of(const Log& log, Index steps, bool at_falls) {
  const Times& times = log.times.values;
  const bool numbered = log.has_samples(steps);
  std::vector<Run> runs(numbered ? log.sample_names.size() : 1);
  for (Index row = 0; row < log.rows; ++row) {
    if (!numbered && at_falls && row > 0 && times[row] < times[row - 1]) runs.emplace_back();
    runs[numbered ? log.samples[row] : std::ssize(runs) - 1].rows.push_back(row);
  }
  for (Run& run : runs) {
    std::ranges::stable_sort(run.rows, {}, [&](Index row) { return times[row]; });
    for (const Index row : run.rows) run.times.push_back(times[row]);
  }
  return runs;
}

/// Nothing unless every row is nearly on a step, and most follow the one before.
std::optional<RowSteps> placed_as_they_are(std::span<const Run> runs, Index rows, double step,
                                           Index steps) {
  RowSteps placed{0, Extent(rows)};
  for (const Run& run : runs) {
    if (usual_step(run.times) > 1.5 * usual_step(run.targets)) return std::nullopt;
    for (std::size_t i = 0; i < run.rows.size(); ++i) {
      auto target = std::ranges::lower_bound(run.targets, run.times[i] - nearly_on_a_step * step);
      if (target == run.targets.end() || *target > run.times[i] + nearly_on_a_step * step)
        return std::nullopt;
      // The steps of a solver can be far shorter than the usual one.
      while (target + 1 != run.targets.end() && target[1] - run.times[i] < run.times[i] - *target)
        ++target;
      placed.slots[run.rows[i]] = placed.samples * steps + (target - run.targets.begin());
    }
    placed.samples += std::ssize(run.targets) / steps;
  }
  return placed;
}

void interpolate(Log& log, std::span<const Run> runs, double step, Index channels, Index memory) {
  Times targets;
  for (const Run& run : runs) append(targets, run.targets);
  const Index count = std::ssize(targets);
  if (count == 0)
    refuse_readings(log.name, "none of the model's steps lies among its times",
                    "give a longer log");
  require_memory_to_hold(
      log.name, to_double(channels + 8) * to_double(log.rows + count) * real_bytes, memory);
  std::vector<double> given(channels * log.rows, NAN);
  log.read([&](Index row, std::span<const double> readings) {
    for (Index channel = 0; channel < channels; ++channel) {
      if (!std::isnan(readings[channel])) given[channel * log.rows + row] = readings[channel];
    }
  });
  std::vector<double> values(channels * count);
  for (Index start = 0; const Run& run : runs) {
    Times wanted = run.targets;
    // A log that starts a little late still has its first step.
    for (double& time : wanted) {
      const double inside = std::clamp(time, run.times[0], run.times.back());
      time = std::abs(inside - time) <= step / 4 ? inside : time;
    }
    for (Index channel = 0; channel < channels; ++channel) {
      std::vector<double> series;
      for (const Index row : run.rows) series.push_back(given[channel * log.rows + row]);
      resample(run.times, series, wanted, step,
               std::span(values).subspan(channel * count + start, wanted.size()));
    }
    start += std::ssize(wanted);
  }
  log.times.values = std::move(targets);
  log = {.name = log.name,
         .rows = count,
         .times = std::move(log.times),
         .read = reader_of(std::move(values), count),
         .interpolated = true,
         .description = log.description + (log.description.empty() ? "" : ", ") +
                        counted(log.rows, "row") + " interpolated onto the model's steps"};
}

void check_span(const Log& log, double step) {
  const auto [first, last] = std::ranges::minmax(log.times.values);
  if ((last - first) / step < 100 * to_double(log.rows) + 1000) return;
  refuse_readings(log.name,
                  fmt::format("its {} span {:.0f} of the model's steps", counted(log.rows, "row"),
                              (last - first) / step),
                  "check its first and last time, and their unit");
}

void interpolate_dated(Log& log, const ReadingTarget& model, Index memory) {
  if (!model.has_clock())
    refuse_readings(log.name,
                    "it has dates, and the model has no dated steps for " + option("resample"),
                    "give it bare times");
  const Clock clock = in_calendar(model.labels.clock, log.times.calendar);
  const double step = clock.step > 0 ? clock.step : usual_step(clock.offsets);
  check_span(log, step);
  std::vector<Run> runs = runs_of(log, model.times(), false);
  for (Run& run : runs) {
    for (Index i = nearest_step(clock, run.times[0]).first;
         time_at(clock, i) <= run.times.back() + step / 4; ++i) {
      if (time_at(clock, i) >= run.times[0] - step / 4) run.targets.push_back(time_at(clock, i));
    }
  }
  std::vector<std::string> names = log.sample_names;
  interpolate(log, runs, step, model.channels(), memory);
  if (runs.size() == 1) return;
  log.sample_names = std::move(names);
  for (Index sample = 0; sample < std::ssize(runs); ++sample)
    log.samples.insert(log.samples.end(), runs[sample].targets.size(), sample);
}

}  // namespace

bool bring_onto_steps(Log& log, const ReadingTarget& model, bool asked, Index memory,
                      std::vector<Message>& warnings) {
  if (asked && log.dated()) {
    interpolate_dated(log, model, memory);
    return true;
  }
  const ModelSteps steps(model, log.times.units);
  const Times& times = log.times.values;
  const bool timed = !log.times.first_bad && (log.times.kind == TimeKind::numbers ||
                                              (asked && log.times.kind == TimeKind::times_of_day));
  if (asked && !timed)
    refuse_readings(log.name, "not all its rows have times for " + option("resample"),
                    "give it a column 'time'");
  if (asked && !(steps.step > 0))
    refuse(option("resample"), "the model does not know the times of its steps",
           "fit it to data with times");
  if (!timed || !(steps.step > 0)) return false;
  // Hours from 1 to 24 may well be the steps from 0 to 23.
  if (!asked && log.times.units.empty() && only_count(times) && log.rows % model.times() == 0)
    return false;
  const auto spans = [&](const Run& run) {
    return steps.is_spanned(run.times[0], run.times.back());
  };
  std::vector<Run> runs = runs_of(log, model.times(), true);
  if (!std::ranges::all_of(runs, spans)) {
    if (!asked) return false;
    runs = runs_of(log, model.times(), false);
  }
  check_span(log, steps.step);
  for (Run& run : runs) {
    const bool free = !model.has_period() && !spans(run);
    run.targets = free ? even_times_over(run.times, steps.step)
                       : steps.covering(run.times[0], run.times.back());
    if (free || spans(run) ||
        (run.times[0] > run.targets[0] - steps.step &&
         run.times.back() < run.targets.back() + steps.step))
      continue;
    warnings.emplace_back(
        fmt::format("{}: its times run from {:.6g} to {:.6g}, and rows outside the model's {:.6g} "
                    "to {:.6g} are left out",
                    log.name, run.times[0], run.times.back(), run.targets[0], run.targets.back()));
  }
  const bool whole =
      std::ranges::all_of(runs, [&](const Run& run) { return model.has_period() || spans(run); });
  log.placed = whole && !log.scattered
                   ? placed_as_they_are(runs, log.rows, steps.step, model.times())
                   : std::nullopt;
  if (log.placed) return true;
  interpolate(log, runs, steps.step, model.channels(), memory);
  if (whole) log.placed = in_given_order(log.rows, model.times());
  if (whole || runs.size() == 1) return true;
  for (Index sample = 0; sample < std::ssize(runs); ++sample) {
    log.sample_names.push_back(std::to_string(sample));
    log.samples.insert(log.samples.end(), runs[sample].targets.size(), sample);
  }
  return true;
}

void warn_of_other_times(const std::string& name, std::span<const double> times,
                         const std::string& units, Index steps, const ReadingTarget& model,
                         std::vector<Message>& warnings) {
  const ModelSteps known(model, units);
  if (!(known.step > 0) || steps < 2) return;
  const Clock& clock = model.labels.clock;
  const auto with_unit = [&](double number) {
    return std::string(trim(fmt::format("{:.6g} {}", number, units)));
  };
  const Message advice =
      ", but its rows keep their order; " + option("resample") + " places them by their times";
  for (Index start = 0; start < std::ssize(times); start += steps) {
    const auto own = times.subspan(start, steps);
    const double mean = (own.back() - own[0]) / to_double(steps - 1);
    const double step = std::ranges::is_sorted(own) && std::abs(mean / usual_step(own) - 1) < 0.3
                            ? mean
                            : usual_step(own);
    const auto is_the_step = [&](double unit) {
      return std::abs(step * unit / known.step - 1) < 0.02;
    };
    const bool unit_unknown = clock.calendar != Calendar::none && seconds_in(units) == 0;
    const bool alike =
        clock.step > 0 ? is_the_step(1) : std::abs(usual_step(own) / known.step - 1) < 0.02;
    if (!alike &&
        !(unit_unknown &&
          std::ranges::any_of(std::array{1e-3, minute, hour, day, known.step}, is_the_step))) {
      warnings.push_back(fmt::format("{}: its time step is {}, and that of the model is {}", name,
                                     with_unit(step),
                                     clock.step > 0 ? step_text(clock) : with_unit(known.step)) +
                         advice);
      return;
    }
    // Samples may also follow each other without a pause.
    const bool follows = start > 0 && std::abs(own[0] - times[start - 1] - step) < step / 2;
    if (model.has_period() && !follows &&
        std::abs(own[0] - known.times[0] - known.shift_near(own[0])) > known.step / 2) {
      warnings.push_back(
          fmt::format("{}: it starts at {}, and the model's samples at {}{}", name,
                      with_unit(own[0]), with_unit(known.times[0]),
                      known.cycle > 0 ? " and every " + with_unit(known.cycle) : "") +
          advice);
      return;
    }
  }
}

}  // namespace tqdeim::io
