#include "core/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/sizes.hpp"

namespace tqdeim {
namespace {

/// Leap years would move the steps of a year, so those are counted without them.
Calendar counting_calendar(Calendar calendar, double repeat) {
  return repeat > week && has_leap_years(calendar) ? Calendar::noleap : calendar;
}

double elapsed(const Clock& clock, double time, double repeat) {
  const Calendar counting = counting_calendar(clock.calendar, repeat);
  return translated(time, clock.calendar, counting) -
         translated(clock.start, clock.calendar, counting);
}

/// The different times of the day, week or year, counted from the clock's start, and then `repeat`.
std::vector<double> offsets_of(std::span<const double> times, const Clock& clock, double repeat,
                               double slack) {
  std::vector<double> phases;
  for (const double time : times) {
    const double since = elapsed(clock, time, repeat);
    phases.push_back(since - repeat * std::floor((since + slack) / repeat));
  }
  std::ranges::sort(phases);
  std::vector<double> offsets;
  for (std::size_t first = 0, i = 1; i <= phases.size(); ++i) {
    if (i < phases.size() && phases[i] - phases[i - 1] <= slack) continue;
    if (phases[i - 1] - phases[first] > 2 * slack) return {};
    offsets.push_back(first == 0 ? 0 : phases[(first + i) / 2]);
    first = i;
  }
  offsets.push_back(repeat);
  return offsets;
}

void start_after_longest_pause(EvenSteps& steps) {
  std::vector<double>& offsets = steps.clock.offsets;
  const Index period = steps.clock.cycle;
  std::vector<double> pauses(offsets.size());
  std::adjacent_difference(offsets.begin(), offsets.end(), pauses.begin());
  const auto longest = std::ranges::max_element(pauses);
  if (std::ranges::count_if(pauses, [&](double each) { return 2 * each > *longest; }) > 1) return;
  const Index first = longest - pauses.begin();
  steps.clock.start = scheduled_time(steps.clock, first - period);
  for (Index& position : steps.positions) position += period - first;
  std::rotate(pauses.begin() + 1, longest + 1, pauses.end());
  std::partial_sum(pauses.begin(), pauses.end(), offsets.begin());
}

}  // namespace

std::optional<EvenSteps> scheduled_steps(std::span<const double> times, Calendar calendar,
                                         Index period) {
  if (calendar == Calendar::none || period < 2 || 2 * std::ssize(times) < 3 * period)
    return std::nullopt;
  double shortest = INFINITY;
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (times[i] > times[i - 1]) shortest = std::min(shortest, times[i] - times[i - 1]);
  }
  if (std::isinf(shortest)) return std::nullopt;
  for (const double repeat : {day, week, days_of_year(calendar) * day}) {
    EvenSteps steps{{.calendar = calendar, .start = times[0], .cycle = period}, {}};
    // Steps of 8 days from each 1 January end with one of 5, and a leap year moves them by a day.
    steps.clock.offsets = offsets_of(times, steps.clock, repeat, shortest / 4);
    if (std::ssize(steps.clock.offsets) != period + 1) continue;
    bool whole = std::ssize(times) % period == 0;
    for (Index i = 0; i < std::ssize(times); ++i) {
      steps.positions.push_back(nearest_scheduled(steps.clock, times[i]).position);
      whole = whole && floor_mod(steps.positions[i] - i, period) == 0;
    }
    if (std::ranges::adjacent_find(steps.positions) != steps.positions.end()) continue;
    if (!whole) start_after_longest_pause(steps);
    return steps;
  }
  return std::nullopt;
}

NearestStep nearest_scheduled(const Clock& clock, double time) {
  const std::vector<double>& offsets = clock.offsets;
  const Index period = std::ssize(offsets) - 1;
  const double since = elapsed(clock, time, offsets.back());
  const double cycles = std::floor(since / offsets.back());
  const double phase = since - cycles * offsets.back();
  const Index next =
      std::clamp<Index>(std::ranges::upper_bound(offsets, phase) - offsets.begin(), 1, period);
  const Index step = phase - offsets[next - 1] <= offsets[next] - phase ? next - 1 : next;
  const auto interval = [&](Index i) { return offsets[i % period + 1] - offsets[i % period]; };
  return {std::llround(cycles) * period + step,
          (phase - offsets[step]) / std::min(interval(step), interval(step + period - 1))};
}

double scheduled_time(const Clock& clock, Index position) {
  const Index period = std::ssize(clock.offsets) - 1;
  const Index step = floor_mod(position, period);
  const Index cycles = (position - step) / period;
  const Calendar counting = counting_calendar(clock.calendar, clock.offsets.back());
  return translated(translated(clock.start, clock.calendar, counting) +
                        to_double(cycles) * clock.offsets.back() + clock.offsets[step],
                    counting, clock.calendar);
}

}  // namespace tqdeim
