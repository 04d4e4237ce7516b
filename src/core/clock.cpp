#include "core/clock.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/dates.hpp"
#include "core/schedule.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

/// A time may be off by this share of a step: loggers jitter, and a day has 23 hours in spring.
constexpr double jitter = 0.2;

Index month_number(double time, Calendar calendar) {
  const Date date = date_of(time, calendar);
  return 12 * date.year + date.month;
}

/// Counts each difference on its own, so that a step which is slightly off adds up to nothing.
std::vector<Index> count_in(std::span<const double> differences, double step) {
  std::vector<Index> positions{0};
  for (const double difference : differences) {
    const double steps = std::round(difference / step);
    if (!(steps >= 1 && steps < 1e9 && std::abs(difference / step - steps) <= jitter)) return {};
    positions.push_back(positions.back() + static_cast<Index>(steps));
  }
  return positions;
}

/// In the usual difference, or where most steps are missing in the smallest. Empty if neither does.
std::vector<Index> whole_steps(std::span<const double> times) {
  std::vector<double> differences;
  for (std::size_t i = 1; i < times.size(); ++i) differences.push_back(times[i] - times[i - 1]);
  std::vector<double> sorted = differences;
  std::ranges::sort(sorted);
  const double usual = sorted[(sorted.size() - 1) / 2];
  std::vector<Index> positions = count_in(differences, usual);
  if (positions.empty() && usual < 4.5 * sorted[0]) positions = count_in(differences, sorted[0]);
  return positions;
}

/// The number of each time's month, if all are at about the same day of different months.
std::vector<double> month_numbers(std::span<const double> times, Calendar calendar) {
  // The ends of months, from the 28th to the 31st, differ most.
  constexpr Index most_spread = 3;
  std::vector<double> numbers;
  Index earliest = 31;
  Index latest = 1;
  for (const double time : times) {
    const Date date = date_of(time, calendar);
    earliest = std::min(earliest, date.day);
    latest = std::max(latest, date.day);
    const double number = to_double(month_number(time, calendar));
    if (latest - earliest > most_spread || (!numbers.empty() && number == numbers.back()))
      return {};
    numbers.push_back(number);
  }
  return numbers;
}

/// The round duration that a measured one stands for.
double rounded_step(double seconds) {
  for (const double unit : {day, hour, minute, 1.0}) {
    const double whole = std::round(seconds / unit) * unit;
    if (std::abs(seconds - whole) < 2e-3 * std::min(seconds, 10 * unit)) return whole;
  }
  return seconds;
}

bool is_multiple(double length, double unit) {
  return length > unit / 2 && std::abs(std::remainder(length, unit)) < 1e-6 * unit;
}

}  // namespace

bool has_steps(const Clock& clock) { return clock.step > 0 || !clock.offsets.empty(); }

bool skips_leap_days(const Clock& clock) {
  return has_leap_years(clock.calendar) && clock.months == 0 && clock.offsets.empty() &&
         std::abs(to_double(clock.cycle) * clock.step - 365 * day) < 1;
}

bool is_leap_day(double time, Calendar calendar) {
  const Date date = date_of(time, calendar);
  return date.month == 2 && date.day == 29;
}

bool has_step_near(const Clock& clock, double time) {
  if (!clock.offsets.empty()) return std::abs(nearest_scheduled(clock, time).off) < 0.5;
  return !skips_leap_days(clock) || !is_leap_day(time, clock.calendar);
}

std::optional<EvenSteps> even_steps(std::span<const double> times, Calendar calendar) {
  if (times.size() < 2) return std::nullopt;
  const bool dated = calendar != Calendar::none;
  const std::vector<double> months = dated ? month_numbers(times, calendar) : std::vector<double>();
  const std::span<const double> counted = months.empty() ? times : months;
  EvenSteps steps;
  steps.clock = {.calendar = calendar, .start = times[0]};
  steps.positions = whole_steps(counted);
  if (steps.positions.empty()) return std::nullopt;
  const double step = (counted.back() - counted.front()) / to_double(steps.positions.back());
  steps.clock.months = months.empty() ? 0 : std::llround(step);
  steps.clock.step = !months.empty() ? to_double(steps.clock.months) * mean_month
                     : dated         ? rounded_step(step)
                                     : step;
  return steps;
}

double position_of(const Clock& clock, double time) {
  if (!clock.offsets.empty()) {
    const auto [position, off] = nearest_scheduled(clock, time);
    return to_double(position) + std::clamp(off, -0.49, 0.49);
  }
  if (skips_leap_days(clock))
    return position_of(in_calendar(clock, Calendar::noleap),
                       translated(time, clock.calendar, Calendar::noleap));
  if (clock.months > 0) {
    return to_double(month_number(time, clock.calendar) -
                     month_number(clock.start, clock.calendar)) /
           to_double(clock.months);
  }
  if (clock.calendar == Calendar::none || clock.step != day)
    return (time - clock.start) / clock.step;
  // A local midnight can be an hour or two before that of UTC.
  const auto day_number = [](double each) { return std::floor((each + 2 * hour) / day); };
  const double days = (time - clock.start) / day;
  const bool same_hour = std::abs(days - std::round(days)) <= jitter;
  return same_hour ? std::round(days) : day_number(time) - day_number(clock.start);
}

double time_at(const Clock& clock, Index position) {
  if (!clock.offsets.empty()) return scheduled_time(clock, position);
  if (skips_leap_days(clock))
    return translated(time_at(in_calendar(clock, Calendar::noleap), position), Calendar::noleap,
                      clock.calendar);
  return clock.months > 0 ? months_later(clock.start, position * clock.months, clock.calendar)
                          : clock.start + to_double(position) * clock.step;
}

Clock in_calendar(Clock clock, Calendar calendar) {
  clock.start = translated(clock.start, clock.calendar, calendar);
  clock.calendar = calendar;
  return clock;
}

std::vector<Index> natural_cycles(const Clock& clock) {
  if (clock.calendar == Calendar::none) return {};
  if (!clock.offsets.empty()) return {clock.cycle};
  if (clock.months > 0)
    return 12 % clock.months == 0 ? std::vector{12 / clock.months} : std::vector<Index>();
  std::vector<Index> cycles;
  for (const double length : {day, week, days_of_year(clock.calendar) * day}) {
    if (is_multiple(length, clock.step)) cycles.push_back(std::llround(length / clock.step));
  }
  return cycles;
}

Index anchor_of(const Clock& clock) {
  const std::vector<Index> cycles = natural_cycles(clock);
  if (cycles.empty() || clock.cycle < 1) return 1;
  if (cycles[0] % clock.cycle == 0) return clock.cycle;
  Index anchor = 1;
  for (const Index cycle : cycles) anchor = clock.cycle % cycle == 0 ? cycle : anchor;
  return anchor;
}

bool is_about_a_year(const Clock& clock) {
  return clock.calendar != Calendar::none && clock.cycle > 1 &&
         std::abs(to_double(clock.cycle) * clock.step / mean_year - 1) < 0.02;
}

bool same_step(const Clock& a, const Clock& b) {
  if (a.months > 0 && b.months > 0) return a.months == b.months;
  const auto seconds = [](const Clock& clock) {
    return clock.calendar == Calendar::none ? seconds_in(clock.units) : 1;
  };
  const double ratio = seconds(a) > 0 && seconds(b) > 0 ? seconds(a) / seconds(b) : 1;
  // Months of 30 days are 1.5 % shorter than the mean one.
  return std::abs(ratio * a.step / b.step - 1) < 0.02;
}

bool is_out_of_phase(const Clock& clock, double time) {
  if (clock.calendar == Calendar::none) return false;
  const double anchor = to_double(anchor_of(clock));
  if (anchor > 1) return std::abs(std::remainder(position_of(clock, time), anchor)) >= 0.5;
  // A year of weeks drifts against the calendar, by a week in six years.
  return is_about_a_year(clock) &&
         std::abs(std::remainder(time - clock.start, mean_year)) > std::max(mean_month, clock.step);
}

std::vector<bool> consecutive_samples(const Clock& clock, std::span<const double> dates,
                                      Index length) {
  if (clock.calendar == Calendar::none || !(clock.step > 0) || length < 1) return {};
  std::vector<bool> follows(dates.size() / length);
  for (Index sample = 1; sample < std::ssize(follows); ++sample) {
    // Months differ by a tenth, and a skipped step makes it twice as long.
    const double pause = dates[sample * length] - dates[sample * length - 1];
    follows[sample] = std::abs(pause / clock.step - 1) < 0.25;
  }
  return std::ranges::count(follows, true) > 0 ? follows : std::vector<bool>();
}

std::string step_text(const Clock& clock) {
  if (clock.months > 0) return counted(clock.months, "month");
  if (clock.calendar == Calendar::none)
    return std::string(trim(fmt::format("{:.6g} {}", clock.step, clock.units)));
  for (const auto& [unit, name] : {std::pair{day, "day"}, {hour, "hour"}, {minute, "minute"}}) {
    if (is_multiple(clock.step, unit)) return counted(std::llround(clock.step / unit), name);
  }
  return fmt::format("{:.6g} s", clock.step);
}

}  // namespace tqdeim
