#include "io/readings/live_clock.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/dates.hpp"

namespace tqdeim::io {

bool LiveClock::repeats_daily() const {
  const Clock& clock = model_.labels.clock;
  const double cycle = time_at(clock, std::max<Index>(clock.cycle, 1)) - clock.start;
  return cycle > 0 && cycle <= day && std::abs(std::remainder(day, cycle)) < 1e-3;
}

LiveClock::Placed LiveClock::at_date(double date, const std::string& text) const {
  const Clock& clock = model_.labels.clock;
  const Index period = model_.summary.window->period;
  const double exact = std::clamp(position_of(clock, date), -0x1p60, 0x1p60);
  const auto position = static_cast<Index>(std::ceil(exact - 0.5));
  const bool cycles = period > 0 && clock.cycle > 0;
  if (!has_step_near(clock, date) || (cycles && floor_mod(position, clock.cycle) >= period)) {
    return {.answerable = false,
            .kind = "outside",
            .doubt = text +
                     " lies outside the hours or days that the model covers; such lines are "
                     "answered with NaN"};
  }
  Placed placed{cycles
                    ? floor_div(position, clock.cycle) * period + floor_mod(position, clock.cycle)
                    : position};
  if (std::abs(exact - to_double(position)) > 0.25) {
    placed.kind = "between";
    placed.doubt = text + " falls between the model's steps, and the nearest is taken";
  } else if (last_step_ && *placed.step > *last_step_ + 1) {
    placed.kind = "skip";
    placed.doubt = fmt::format("{} skips {}, which are taken as gaps", text,
                               counted(*placed.step - *last_step_ - 1, "step"));
  }
  return placed;
}

LiveClock::Placed LiveClock::find(const LineTime& time, const std::string& where) {
  const Clock& clock = model_.labels.clock;
  const Index period = model_.summary.window->period;
  if (!time.date.empty() && model_.has_clock()) {
    const std::string text(trim(time.date + " " + time.time_of_day));
    const std::optional<Date> date = parse_date(text, DayOrder::year_first);
    const std::optional<double> seconds = date ? time_of(*date, clock.calendar) : std::nullopt;
    // One line cannot show whether 01/02 starts with the day.
    if (!seconds || text.find_first_not_of("0123456789") < 4)
      refuse_readings(where, fmt::format("'{}' is no date that starts with its year", text),
                      "write it as 2024-02-01 06:00");
    return at_date(*seconds, text);
  }
  // Without a period, each sample is a record of its own, far from all others.
  const Index length = period > 0 ? period : Index{1} << 32U;
  const Index count = parse_whole(time.count).value_or(-1);
  if (!time.sample.empty() && Range{0, length}.contains(count)) {
    if (std::exchange(last_sample_, time.sample) != time.sample) ++samples_;
    return {samples_ * length + count};
  }
  if (!time.time_of_day.empty() && model_.has_clock() && repeats_daily()) {
    double date = day * std::floor(last_date_.value_or(clock.start) / day) +
                  parse_time_of_day(time.time_of_day).value_or(0);
    // A fall by a few hours is rather a line that comes late than a pause of nearly a day.
    if (last_date_ && date < *last_date_ - std::min(2 * hour, day - clock.step) + 1) date += day;
    last_date_ = std::max(date, last_date_.value_or(date));
    return at_date(date, time.time_of_day);
  }
  if ((time.date + time.time_of_day + time.count).empty()) return {};
  return {.kind = "unused",
          .doubt = "the model cannot place its time, so each line is taken as the next step"};
}

LiveClock::Placed LiveClock::place(const LineTime& time, const std::string& where) {
  if (!model_.summary.window) return {};
  Placed placed = find(time, where);
  if (placed.step && last_step_ && *placed.step <= *last_step_) {
    // One wrong date far ahead must not silence all the right ones after it.
    if (*last_step_ - *placed.step < model_.summary.window->steps) {
      return {.answerable = false,
              .kind = "past",
              .doubt =
                  "its time is no later step than that of the line before; such lines are answered "
                  "with NaN"};
    }
    placed.kind = "back";
    placed.doubt = "its time goes back, so the earlier readings are forgotten";
  }
  if (placed.step) last_step_ = placed.step;
  return placed;
}

}  // namespace tqdeim::io
