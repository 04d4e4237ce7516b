#include "io/readings/live_clock.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/sizes.hpp"
#include "io/readings/row_steps.hpp"

namespace tqdeim::io {

LineTime LineTime::of(const RowClock& clock, const Row& row) {
  LineTime time{.kind = clock.kind, .text = clock.text(row), .has_hours = clock.has_hours};
  if (clock.kind != TimeKind::dates && clock.kind != TimeKind::none)
    time.number = clock.number(row);
  for (std::size_t i = 0; clock.kind == TimeKind::dates && i < time.dates.size(); ++i)
    time.dates.at(i) = clock.date(row, static_cast<DayOrder>(i));
  return time;
}

LineTime LineTime::of_date(const std::string& text) {
  LineTime time{.kind = text.empty() ? TimeKind::none : TimeKind::dates,
                .text = text,
                .has_hours = text.find(':') != std::string::npos};
  for (std::size_t i = 0; i < time.dates.size(); ++i)
    time.dates.at(i) = parse_date(text, static_cast<DayOrder>(i));
  return time;
}

LiveClock::LiveClock(ReadingTarget model, const std::string& timezone) : model_(model) {
  if (!timezone.empty()) zone_.emplace(timezone);
}

bool LiveClock::repeats_daily() const {
  const Clock& clock = model_.labels.clock;
  const double cycle = time_at(clock, std::max<Index>(clock.cycle, 1)) - clock.start;
  return cycle > 0 && cycle <= day && std::abs(std::remainder(day, cycle)) < 1e-3;
}

LiveClock::Placed LiveClock::at_date(double date, const std::string& text) const {
  const Clock& clock = model_.labels.clock;
  const Index period = model_.summary.recall->period;
  const auto [position, off] = nearest_step(clock, date);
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
  if (off > 0.25) {
    placed.kind = "between";
    placed.doubt = text + " falls between the model's steps, and the nearest is taken";
  } else if (last_step_ && *placed.step > *last_step_ + 1) {
    placed.kind = "skip";
    placed.doubt = fmt::format("{} skips {}, which are taken as gaps", text,
                               counted(*placed.step - *last_step_ - 1, "step"));
  }
  return placed;
}

LiveClock::Placed LiveClock::at_written_date(const LineTime& time, const std::string& where) {
  const Clock& clock = model_.labels.clock;
  std::set<double> meanings;
  std::array<bool, 3> orders{};
  bool zoned = false;
  for (std::size_t i = 0; i < orders.size(); ++i) {
    const std::optional<Date>& date = time.dates.at(i);
    const std::optional<double> seconds =
        date && orders_.at(i) ? time_of(*date, clock.calendar) : std::nullopt;
    orders.at(i) = seconds.has_value();
    if (seconds) meanings.insert(*seconds);
    zoned = zoned || (date && date->zoned);
  }
  // One line cannot show whether 01/02 starts with the day.
  if (meanings.size() != 1)
    refuse_readings(where, fmt::format("'{}' is no date that starts with its year", time.text),
                    "write it as 2024-02-01 06:00");
  orders_ = orders;
  double date = *meanings.begin();
  if (zone_ && time.has_hours && !std::exchange(zoned, true)) {
    const double shift = translated(date, clock.calendar, Calendar::standard) - date;
    const TimeZone::Instants instants = zone_->instants_of(date + shift);
    const bool is_early = instants.early - shift > last_date_.value_or(-HUGE_VAL);
    date = (is_early ? instants.early : instants.late) - shift;
  }
  last_date_ = date;
  Placed placed = at_date(date, time.text);
  if (placed.kind.empty() && time.has_hours && clock.zoned.value_or(zoned) != zoned) {
    placed.kind = "zone";
    placed.doubt =
        "only one of its date and the model's has a time zone, and the other is taken as UTC; " +
        option("timezone") + " says which zone local times are of";
  }
  return placed;
}

LiveClock::Placed LiveClock::find(const LineTime& time, const std::string& where) {
  const Clock& clock = model_.labels.clock;
  const Index period = model_.summary.recall->period;
  if (time.kind == TimeKind::dates && model_.has_clock()) return at_written_date(time, where);
  // Without a period, each sample is a record of its own, far from all others.
  const Index length = period > 0 ? period : Index{1} << 32U;
  const bool counts =
      time.kind != TimeKind::times_of_day && are_whole(std::array{time.number}, 0, 0x1p32);
  const Index count = counts ? std::llround(time.number) : -1;
  if (!time.sample.empty() && Range{0, length}.contains(count)) {
    // Loggers also call the count of their rows "sample".
    const bool follows = last_step_ == samples_ * length + count - 1;
    if (std::exchange(last_sample_, time.sample) != time.sample && !follows) ++samples_;
    return {samples_ * length + count};
  }
  // Without its day, a local time cannot be turned into UTC.
  if (time.kind == TimeKind::times_of_day && !std::isnan(time.number) && !zone_ &&
      model_.has_clock() && repeats_daily()) {
    double date = day * std::floor(last_date_.value_or(clock.start) / day) + time.number;
    // A fall by a few hours is rather a line that comes late than a pause of nearly a day.
    if (last_date_ && date < *last_date_ - std::min(2 * hour, day - clock.step) + 1) date += day;
    last_date_ = std::max(date, last_date_.value_or(date));
    return at_date(date, time.text);
  }
  if (time.text.empty()) return {};
  return {.kind = "unused",
          .doubt = "the model cannot place its time, so each line is taken as the next step"};
}

LiveClock::Placed LiveClock::place(const LineTime& time, const std::string& where) {
  if (!model_.summary.recall) return {};
  Placed placed = find(time, where);
  if (placed.step && last_step_ && *placed.step <= *last_step_) {
    // One wrong date far ahead must not silence all the right ones after it.
    if (*last_step_ - *placed.step < model_.summary.recall->steps) {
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

void LiveClock::exchange(Archive& archive) {
  for (bool& order : orders_) archive.flag(order);
  bool placed = has_placed();
  Index step = last_step_.value_or(0);
  double date = last_date_.value_or(NAN);
  archive.flag(placed);
  archive.step(step);
  archive.number(date);
  last_step_ = placed ? std::optional(step) : std::nullopt;
  last_date_ = std::isnan(date) ? std::nullopt : std::optional(date);
  archive.text(last_sample_);
  archive.count(samples_);
}

}  // namespace tqdeim::io
