#include "io/readings/row_steps.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

/// Whether no step is skipped inside any sample, if the steps are cut into samples as they come.
bool are_whole_samples(const Extent& positions, Index times) {
  for (Index i = 1; i < std::ssize(positions); ++i) {
    if (i % times != 0 && positions[i] != positions[i - 1] + 1) return false;
  }
  return std::ssize(positions) % times == 0;
}

/// The slots of rising `dates` on a clock. Samples start a multiple of `anchor` steps after it.
RowSteps place_on_clock(const std::string& name, std::span<const double> dates, const Clock& clock,
                        Index anchor, Index times, std::vector<Message>& warnings) {
  const Index cycle = clock.cycle > 0 ? clock.cycle : times;
  RowSteps placed{0, Extent(dates.size(), -1), clock.calendar};
  std::vector<double> between;
  std::vector<double> outside;
  Index start = 0;
  Index last = -1;  // the nearest row of the latest slot
  for (Index row = 0; row < std::ssize(dates); ++row) {
    if (!has_step_near(clock, dates[row])) {
      outside.push_back(dates[row]);
      continue;
    }
    const auto [position, off] = nearest_step(clock, dates[row]);
    if (off > 0.25) between.push_back(dates[row]);
    if (placed.samples == 0 || position >= start + cycle) {
      const bool follows = placed.samples > 0 && clock.cycle > 0 && position < start + 2 * cycle;
      const Index next = follows ? start + cycle : position - floor_mod(position, anchor);
      if (position < next + times) {
        start = next;
        ++placed.samples;
        for (Index time = 0; time < times; ++time)
          placed.dates.push_back(time_at(clock, start + time));
      }
    }
    if (placed.samples == 0 || position >= start + times) {
      outside.push_back(dates[row]);
      continue;
    }
    const Index slot = (placed.samples - 1) * times + position - start;
    placed.slots[row] = slot;
    if (last >= 0 && placed.slots[last] == slot && nearest_step(clock, dates[last]).second <= off)
      continue;
    last = row;
    placed.dates[slot] = dates[row];
    if (placed.dates.size() > 256 * mebibyte)
      refuse_readings(name, "its dates lie too far apart", "check them");
  }
  const auto warn = [&](const std::vector<double>& some, const std::string& what) {
    if (some.empty()) return;
    warnings.emplace_back(fmt::format("{}: {}, the first on {}, {}", name,
                                      counted(std::ssize(some), "row"),
                                      time_text(some[0], clock.calendar), what));
  };
  warn(between, fmt::format("fell between the model's steps{}; each step has the nearest row",
                            clock.offsets.empty() ? " of " + step_text(clock) : ""));
  warn(outside, "fell outside the hours or days that the model covers; such rows are left out");
  if (placed.samples == 0)
    refuse_readings(name, "no row falls in the hours or days that the model covers",
                    "its first sample starts on " + time_text(clock.start, clock.calendar));
  return placed;
}

RowSteps place_distinct(const std::string& name, const std::vector<double>& dates,
                        Calendar calendar, const ReadingTarget& model,
                        std::vector<Message>& warnings) {
  const Index times = model.times();
  const Index count = std::ssize(dates);
  const std::optional<EvenSteps> own = even_steps(dates, calendar);
  const auto in_order = [&] {
    RowSteps placed = in_given_order(count, times);
    placed.calendar = calendar;
    placed.dates = dates;
    return placed;
  };
  if (times == 1) return in_order();
  if (model.has_clock()) {
    const Clock clock = in_calendar(model.labels.clock, calendar);
    const bool other_step = own && count > 2 && clock.step > 0 && !same_step(own->clock, clock);
    if (other_step) compare_clocks(name, dates, calendar, model, warnings);
    // Another pace with just as many rows may well be meant.
    const bool whole = own && are_whole_samples(own->positions, times);
    if (other_step && count == times && whole) return in_order();
    // Years of weeks drift, so only whole ones may start a little off the model's.
    const bool by_years = anchor_of(clock) == 1 && is_about_a_year(clock) &&
                          (!whole || is_out_of_phase(clock, dates[0]));
    RowSteps placed = place_on_clock(name, dates, clock, by_years ? clock.cycle : anchor_of(clock),
                                     times, warnings);
    if (!other_step) compare_clocks(name, placed.dates, calendar, model, warnings);
    return placed;
  }
  if (own && are_whole_samples(own->positions, times)) return in_order();
  if (own) {
    Clock clock = own->clock;
    clock.cycle = times;
    return place_on_clock(name, dates, clock, anchor_of(clock), times, warnings);
  }
  if (count % times != 0) {
    refuse_readings(name,
                    fmt::format("its {} are uneven or too few to tell their step, and the model, "
                                "which has no dates, needs {} for each sample",
                                counted(count, "date"), times),
                    "give a row for every time step, with empty cells where there is no reading");
  }
  warnings.emplace_back(name + ": its time steps are uneven, but are taken as even");
  return in_order();
}

}  // namespace

std::pair<Index, double> nearest_step(const Clock& clock, double time) {
  const double exact = std::clamp(position_of(clock, time), -0x1p60, 0x1p60);
  const double whole = std::ceil(exact - 0.5);
  return {static_cast<Index>(whole), std::abs(exact - whole)};
}

RowSteps in_given_order(Index rows, Index times) { return {rows / times, indices_below(rows)}; }

void compare_clocks(const std::string& name, std::span<const double> dates, Calendar calendar,
                    const ReadingTarget& model, std::vector<Message>& warnings) {
  for (Index start = 0; model.has_clock() && start < std::ssize(dates); start += model.times()) {
    const auto own = dates.subspan(start, std::min(model.times(), std::ssize(dates) - start));
    const auto even = even_steps(distinct<double>({own.begin(), own.end()}), calendar);
    if (!even) continue;
    const std::vector<Message> doubts =
        compare_labels({.clock = even->clock}, {.clock = model.labels.clock}, name, "the model");
    append(warnings, doubts);
    if (!doubts.empty()) return;
  }
}

Index steps_spanned(const std::string& name, std::span<const double> dates, Calendar calendar,
                    const ReadingTarget& model) {
  const std::vector<double> sorted = distinct<double>({dates.begin(), dates.end()});
  double span = to_double(std::ssize(sorted) - 1);
  if (model.has_clock() && model.labels.clock.offsets.empty()) {
    const Clock clock = in_calendar(model.labels.clock, calendar);
    span =
        to_double(nearest_step(clock, sorted.back()).first - nearest_step(clock, sorted[0]).first);
  } else if (const std::optional<EvenSteps> own = even_steps(sorted, calendar)) {
    span = to_double(own->positions.back());
  }
  if (!(span < 256 * mebibyte)) refuse_readings(name, "its dates lie too far apart", "check them");
  return static_cast<Index>(span) + 1;
}

RowSteps place_by_dates(const std::string& name, std::span<const double> dates, Calendar calendar,
                        const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::vector<double> sorted = distinct<double>({dates.begin(), dates.end()});
  RowSteps placed = place_distinct(name, sorted, calendar, model, warnings);
  Extent slots;
  for (const double date : dates)
    slots.push_back(placed.slots[std::ranges::lower_bound(sorted, date) - sorted.begin()]);
  placed.slots = std::move(slots);
  return placed;
}

}  // namespace tqdeim::io
