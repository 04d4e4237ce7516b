#include "io/readings/placing.hpp"

#include <cmath>
#include <numeric>

#include "core/clock.hpp"
#include "core/sizes.hpp"
#include "io/dataset/selection.hpp"
#include "method/basis/plan.hpp"

namespace tqdeim::io {
namespace {

std::vector<double> distinct(std::span<const double> dates) {
  std::vector<double> sorted(dates.begin(), dates.end());
  std::ranges::sort(sorted);
  sorted.erase(std::ranges::unique(sorted).begin(), sorted.end());
  return sorted;
}

/// Whether no step is skipped inside any sample, if the steps are cut into samples as they come.
bool are_whole_samples(const Extent& positions, Index times) {
  for (Index i = 1; i < std::ssize(positions); ++i) {
    if (i % times != 0 && positions[i] != positions[i - 1] + 1) return false;
  }
  return std::ssize(positions) % times == 0;
}

/// The slots of rising `dates` on a clock. Samples start a multiple of `anchor` steps after it.
Placing place_on_clock(const std::string& name, std::span<const double> dates, const Clock& clock,
                       Index anchor, Index times, std::vector<Message>& warnings) {
  const Index cycle = clock.cycle > 0 ? clock.cycle : times;
  Placing placing{0, Extent(dates.size(), -1), clock.calendar};
  std::vector<double> between;
  std::vector<double> outside;
  Index start = 0;
  Index last = -1;  // the row that has the latest slot
  for (Index row = 0; row < std::ssize(dates); ++row) {
    if (!has_step_near(clock, dates[row])) {
      outside.push_back(dates[row]);
      continue;
    }
    const double exact = std::clamp(position_of(clock, dates[row]), -0x1p60, 0x1p60);
    const auto position = static_cast<Index>(std::ceil(exact - 0.5));
    const double off = std::abs(exact - to_double(position));
    if (off > 0.25) between.push_back(dates[row]);
    if (placing.samples == 0 || position >= start + cycle) {
      const bool follows = placing.samples > 0 && clock.cycle > 0 && position < start + 2 * cycle;
      const Index next = follows ? start + cycle : position - floor_mod(position, anchor);
      if (position < next + times) {
        start = next;
        ++placing.samples;
        for (Index time = 0; time < times; ++time)
          placing.dates.push_back(time_at(clock, start + time));
      }
    }
    if (placing.samples == 0 || position >= start + times) {
      outside.push_back(dates[row]);
      continue;
    }
    const Index slot = (placing.samples - 1) * times + position - start;
    if (last >= 0 && placing.slots[last] == slot) {
      if (std::abs(position_of(clock, dates[last]) - to_double(position)) <= off) continue;
      placing.slots[last] = -1;
    }
    placing.slots[last = row] = slot;
    placing.dates[slot] = dates[row];
    if (placing.dates.size() > 256 * mebibyte)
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
  if (placing.samples == 0)
    refuse_readings(name, "no row falls in the hours or days that the model covers",
                    "its first sample starts on " + time_text(clock.start, clock.calendar));
  return placing;
}

Placing place_distinct(const std::string& name, const std::vector<double>& dates, Calendar calendar,
                       const ReadingTarget& model, std::vector<Message>& warnings) {
  const Index times = model.times();
  const Index count = std::ssize(dates);
  const std::optional<EvenSteps> own = even_steps(dates, calendar);
  const auto in_order = [&] {
    Placing placing = in_given_order(count, times);
    placing.calendar = calendar;
    placing.dates = dates;
    return placing;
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
    Placing placing = place_on_clock(name, dates, clock, by_years ? clock.cycle : anchor_of(clock),
                                     times, warnings);
    if (!other_step) compare_clocks(name, placing.dates, calendar, model, warnings);
    return placing;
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

/// Cuts off the steps after the last that any sample has a row for, and returns how many are left.
Index shorten(Placing& placing, Index times) {
  Index used = 1;
  for (const Index slot : placing.slots) used = std::max(used, slot % times + 1);
  for (Index& slot : placing.slots) slot = slot < 0 ? slot : slot / times * used + slot % times;
  std::vector<double> dates;
  for (Index slot = 0; slot < std::ssize(placing.dates); ++slot) {
    if (slot % times < used) dates.push_back(placing.dates[slot]);
  }
  placing.dates = std::move(dates);
  return used;
}

}  // namespace

Placing in_given_order(Index rows, Index times) {
  Placing placing{rows / times, Extent(rows)};
  std::iota(placing.slots.begin(), placing.slots.end(), 0);
  return placing;
}

void compare_clocks(const std::string& name, std::span<const double> dates, Calendar calendar,
                    const ReadingTarget& model, std::vector<Message>& warnings) {
  for (Index start = 0; model.has_clock() && start < std::ssize(dates); start += model.times()) {
    const auto even = even_steps(
        distinct(dates.subspan(start, std::min(model.times(), std::ssize(dates) - start))),
        calendar);
    if (!even) continue;
    const std::vector<Message> doubts =
        compare_labels({.clock = even->clock}, {.clock = model.labels.clock}, name, "the model");
    warnings.insert(warnings.end(), doubts.begin(), doubts.end());
    if (!doubts.empty()) return;
  }
}

Index steps_spanned(const std::string& name, std::span<const double> dates, Calendar calendar,
                    const ReadingTarget& model) {
  const std::vector<double> sorted = distinct(dates);
  double span = to_double(std::ssize(sorted) - 1);
  if (model.has_clock() && model.labels.clock.offsets.empty()) {
    const Clock clock = in_calendar(model.labels.clock, calendar);
    span = std::ceil(position_of(clock, sorted.back()) - 0.5) -
           std::ceil(position_of(clock, sorted.front()) - 0.5);
  } else if (const std::optional<EvenSteps> own = even_steps(sorted, calendar)) {
    span = to_double(own->positions.back());
  }
  if (!(span < 256 * mebibyte)) refuse_readings(name, "its dates lie too far apart", "check them");
  return static_cast<Index>(span) + 1;
}

Placing place_by_dates(const std::string& name, std::span<const double> dates, Calendar calendar,
                       const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::vector<double> sorted = distinct(dates);
  Placing placing = place_distinct(name, sorted, calendar, model, warnings);
  Extent slots;
  for (const double date : dates)
    slots.push_back(placing.slots[std::ranges::lower_bound(sorted, date) - sorted.begin()]);
  placing.slots = std::move(slots);
  return placing;
}

Readings assemble(const std::string& name, Placing placing, std::span<const double> values,
                  const ReadingTarget& model, Index memory) {
  const Index channels = model.channels();
  const Index times = model.takes_any_length() ? shorten(placing, model.times()) : model.times();
  const Index slots = placing.samples * times;
  require_memory_to_hold(name, 3 * to_double(channels) * to_double(slots) * real_bytes, memory);
  const auto slot_text = [&](Index slot) {
    return placing.dates.empty() ? fmt::format("sample {}, time {}", slot / times, slot % times)
                                 : time_text(placing.dates[slot], placing.calendar);
  };
  Readings readings{
      std::vector<double>(channels * slots, NAN), {}, placing.calendar, placing.dates, times};
  readings.origins.assign(placing.origins.empty() ? 0 : slots, -1);
  for (std::size_t row = 0; row < placing.origins.size(); ++row) {
    if (placing.slots[row] >= 0 && placing.origins[row] >= 0)
      readings.origins[placing.slots[row]] = placing.origins[row];
  }
  std::vector<bool> read(placing.samples);
  Index disputed = unlimited;
  for (Index i = 0; i < std::ssize(values); ++i) {
    const Index slot = placing.slots[i / channels];
    if (slot < 0 || std::isnan(values[i])) continue;
    double& value = readings.values[i % channels * slots + slot];
    if (!std::isnan(value) && value != values[i]) disputed = std::min(disputed, slot);
    value = values[i];
    read[slot / times] = true;
  }
  if (disputed < unlimited)
    readings.warnings.emplace_back(
        fmt::format("{}: two rows for {} disagree, and the later in the file is taken", name,
                    slot_text(disputed)));
  // Without dates, the numbers of the samples are all that tells them apart, so all stay.
  std::vector<Range> kept;
  for (Index sample = 0; sample < placing.samples; ++sample) {
    if (read[sample] || placing.dates.empty()) kept.push_back({sample, sample + 1});
  }
  if (kept.empty() || std::ssize(kept) == placing.samples) return readings;
  readings.warnings.emplace_back(
      fmt::format("{}: the sample from {} on has no reading at all, and is left out", name,
                  slot_text((std::ranges::find(read, false) - read.begin()) * times)));
  return picked_samples(readings, kept, model);
}

Readings picked_samples(const Readings& readings, std::span<const Range> samples,
                        const ReadingTarget& model) {
  Readings some{{}, readings.warnings, readings.calendar, {}, readings.times};
  const auto append = [&]<class T>(std::vector<T>& to, const T* from, Index each) {
    for (const Range range : samples)
      to.insert(to.end(), from + range.begin * each, from + range.end * each);
  };
  const Index width = std::ssize(readings.values) / model.channels();
  for (Index channel = 0; channel < model.channels(); ++channel)
    append(some.values, &readings.values[channel * width],
           readings.times * (model.summary.shape.complex ? 2 : 1));
  if (!readings.dates.empty()) append(some.dates, readings.dates.data(), readings.times);
  if (!readings.origins.empty()) append(some.origins, readings.origins.data(), readings.times);
  return some;
}

Readings named_samples(const Readings& readings, const std::string& samples,
                       const ReadingTarget& model) {
  if (samples.empty()) return readings;
  const Index steps =
      std::ssize(readings.values) / model.channels() / (model.summary.shape.complex ? 2 : 1);
  return picked_samples(readings, parse_samples(samples, steps / readings.times), model);
}

}  // namespace tqdeim::io
