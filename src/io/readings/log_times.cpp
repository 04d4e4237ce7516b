#include "io/readings/log_times.hpp"

#include <cmath>
#include <numeric>
#include <set>

#include "core/clock.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

/// Times rise by about one step, and may fall once in each sample or day, by more than a step.
void warn_if_shuffled(const Log& log, std::span<const double> times, Index samples,
                      std::vector<Message>& warnings) {
  std::vector<double> rises;
  Extent falls;
  for (Index i = 1; i < std::ssize(times); ++i) {
    if (times[i] > times[i - 1]) rises.push_back(times[i] - times[i - 1]);
    if (times[i] <= times[i - 1]) falls.push_back(i);
  }
  const bool of_day = log.times.kind == TimeKind::times_of_day;
  if (falls.empty() && !of_day) return;
  std::ranges::sort(rises);
  const double step = rises.empty() ? 0 : rises[rises.size() / 2];
  const double most_fall = std::ranges::max(times) - std::ranges::min(times);
  for (Index i = 1; i < std::ssize(times); ++i) {
    const double change = times[i] - times[i - 1];
    const bool next_sample = i % (log.rows / samples) == 0;
    const bool wraps =
        change < 0 && -change > most_fall - step / 2 && 2 * rises.size() >= times.size();
    if (std::isnan(change) || next_sample || wraps ||
        (change > 0 && std::abs(change - step) < step / 2))
      continue;
    warnings.emplace_back(fmt::format(
        "{}: {} does not follow {}, so the rows look shuffled or uneven, "
        "but they keep their order; full dates would place them",
        log.name, log.quote(i), log.quote(i - 1).substr(log.quote(i - 1).find(' ', 5) + 1)));
    return;
  }
}

/// Of times that cannot be read, and of a day that starts at another hour than the model's.
void warn_of_plain_times(const Log& log, std::span<const double> times, const ReadingTarget& model,
                         std::vector<Message>& warnings) {
  if (const auto row = log.times.first_bad) {
    warnings.emplace_back(
        fmt::format("{}: {} is no time that tqdeim reads, so the rows keep their order; "
                    "dates such as 2024-02-01 06:00+01:00 would place them",
                    log.name, log.quote(*row)));
    return;
  }
  const Clock& clock = model.labels.clock;
  if (log.times.kind != TimeKind::times_of_day || clock.calendar == Calendar::none ||
      !(clock.step > 0 && clock.step < day))
    return;
  const double anchor = std::min(to_double(anchor_of(clock)) * clock.step, day);
  if (anchor <= clock.step ||
      std::abs(std::remainder(times[0] - clock.start, anchor)) < clock.step / 2)
    return;
  warnings.emplace_back(fmt::format(
      "{}: it starts at {}, and the model's first sample on {}; full dates would place the rows",
      log.name, full_date_text(times[0], Calendar::standard).substr(11, 5),
      full_date_text(clock.start, clock.calendar)));
}

/// The steps of times that rise evenly, but for fewer than half that are lost.
std::optional<EvenSteps> with_lost_rows(std::span<const double> times) {
  if (!rises_throughout(times)) return std::nullopt;
  std::optional<EvenSteps> even = even_steps(times, Calendar::none);
  return even && even->positions.back() + 1 < 2 * std::ssize(times) ? even : std::nullopt;
}

RowSteps keep_order(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings) {
  const Index steps = model.times();
  const std::vector<double>& times = log.times.values;
  if (log.rows % steps == 0) {
    if (steps > 1) warn_of_plain_times(log, times, model, warnings);
    if (steps > 1) warn_if_shuffled(log, times, log.rows / steps, warnings);
    return in_given_order(log.rows, steps);
  }
  // Rows that were lost from the middle show in the times, if those span just whole samples.
  if (const auto even = with_lost_rows(unwrapped_times(log));
      even && (even->positions.back() + 1) % steps == 0)
    return {(even->positions.back() + 1) / steps, even->positions};
  refuse_readings(
      log.name,
      fmt::format("it has {}, and each sample of the model has {}", counted(log.rows, "row"),
                  counted(steps, "time step")),
      (log.times.kind == TimeKind::numbers && model.labels.clock.step > 0
           ? "pass " + option("resample") + ", or "
           : Message()) +
          "give the rows dates such as 2024-02-01 06:00, or columns 'sample' and 'time' "
          "that count from 0, so that those which are missing become gaps");
}

/// The step of each row, where the times of all samples are the same few numbers. Else nothing.
Extent steps_by_value(const std::vector<double>& times, const ReadingTarget& model) {
  if (times.empty() || std::ranges::any_of(times, [](double time) { return !std::isfinite(time); }))
    return {};
  const std::set<double> values(times.begin(), times.end());
  const auto positions_in = [&](std::span<const double> known) {
    const double slack = 1e-4 * (known.back() - known.front()) / to_double(std::ssize(known));
    Extent steps;
    for (const double time : times) {
      const auto found = std::ranges::lower_bound(
          known, std::ranges::binary_search(known, time) ? time : time - slack);
      if (found == known.end() || *found > time + slack) return Extent();
      steps.push_back(found - known.begin());
    }
    return steps;
  };
  if (std::ssize(values) == model.times())
    return positions_in(std::vector(values.begin(), values.end()));
  std::vector<double> counts(model.times());
  std::iota(counts.begin(), counts.end(), *values.rbegin() == to_double(model.times()) ? 1 : 0);
  const std::vector<double>& own = model.labels.times;
  const Extent steps = own.empty() || !std::ranges::is_sorted(own) ? Extent() : positions_in(own);
  return steps.empty() ? positions_in(counts) : steps;
}

std::vector<Extent> rows_of_samples(const Log& log) {
  std::vector<Extent> groups(log.sample_names.size());
  for (Index row = 0; row < log.rows; ++row) groups[log.samples[row]].push_back(row);
  return groups;
}

RowSteps place_in_samples(const Log& log, const ReadingTarget& model,
                          std::vector<Message>& warnings) {
  const Index steps = model.times();
  const bool dated = log.dated();
  const std::vector<double> none;
  const std::vector<double>& times =
      log.times.kind == TimeKind::times_of_day ? none : log.times.values;
  const Extent by_value = dated ? Extent() : steps_by_value(times, model);
  RowSteps all{0, Extent(log.rows), dated ? log.times.calendar : Calendar::none};
  for (Index sample = 0; const Extent& rows : rows_of_samples(log)) {
    std::vector<double> own;
    for (const Index row : rows)
      own.push_back(times.empty() || std::isnan(times[row]) ? to_double(row) : times[row]);
    const std::set<double> values(own.begin(), own.end());
    RowSteps one{1, {}};
    if (!by_value.empty()) {
      for (const Index row : rows) one.slots.push_back(by_value[row]);
    } else if (std::ssize(values) == steps) {
      for (const double time : own)
        one.slots.push_back(std::distance(values.begin(), values.find(time)));
      if (dated) one.dates.assign(values.begin(), values.end());
    } else if (dated) {
      one = place_by_dates(log.name, own, all.calendar, model, warnings);
    } else {
      refuse_readings(log.name,
                      fmt::format("sample '{}' has {}, and the model {}", log.sample_names[sample],
                                  counted(std::ssize(values), "time step"), steps),
                      fmt::format("let a column 'time' count the steps of each sample from 0 to {}",
                                  steps - 1));
    }
    for (std::size_t i = 0; i < rows.size(); ++i)
      all.slots[rows[i]] = one.slots[i] < 0 ? -1 : all.samples * steps + one.slots[i];
    ++sample;
    all.samples += one.samples;
    append(all.dates, one.dates);
  }
  compare_clocks(log.name, all.dates, all.calendar, model, warnings);
  return all;
}

RowSteps place_dated(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::vector<double>& dates = log.times.values;
  const Index different = std::ssize(distinct(dates));
  // As where a column has only the day, or a spreadsheet has cut off the seconds.
  if (3 * different <= log.rows && different < model.times()) {
    refuse_readings(log.name,
                    fmt::format("its {} have only {}", counted(log.rows, "row"),
                                counted(different, "different date")),
                    "give each row its time of day too");
  }
  return place_by_dates(log.name, dates, log.times.calendar, model, warnings);
}

}  // namespace

std::vector<double> unwrapped_times(const Log& log) {
  std::vector<double> times = log.times.values;
  for (Index i = 1; i < std::ssize(times) && log.times.kind == TimeKind::times_of_day; ++i)
    times[i] += day * std::ceil((times[i - 1] - times[i]) / day);
  return times;
}

Index own_length(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings) {
  const bool dated = log.dated();
  const std::vector<double> times = unwrapped_times(log);
  const auto length_of = [&](std::span<const double> own, Index rows) {
    const std::optional<EvenSteps> even = dated ? std::nullopt : with_lost_rows(own);
    return dated  ? steps_spanned(log.name, own, log.times.calendar, model)
           : even ? even->positions.back() + 1
                  : rows;
  };
  Index longest = log.has_samples(2) ? 0 : length_of(times, log.rows);
  for (const Extent& rows : log.has_samples(2) ? rows_of_samples(log) : std::vector<Extent>()) {
    std::vector<double> own;
    for (const Index row : times.empty() ? Extent() : rows) own.push_back(times[row]);
    longest = std::max(longest, length_of(own, std::ssize(rows)));
  }
  // Where the model knows its own times, warn_of_other_times says more.
  const bool known = model.labels.clock.calendar == Calendar::none && model.labels.clock.step > 0 &&
                     log.times.kind == TimeKind::numbers;
  if (model.has_period() && !dated && !known && !times.empty() &&
      log.times.kind != TimeKind::times_of_day && times[0] > 1) {
    warnings.emplace_back(fmt::format(
        "{}: it starts at time {}, which is taken as the start of the model's period; a column "
        "'sample' beside a 'time' that counts the steps from 0 would place the rows",
        log.name, times[0]));
  }
  return longest;
}

bool are_one_record(std::span<const Log> logs, const ReadingTarget& model) {
  if (!std::ranges::all_of(logs, &Log::dated)) return false;
  if (std::ranges::all_of(logs, [](const Log& log) { return log.samples.empty(); })) return true;
  std::vector<double> dates;
  bool cut = false;
  for (const Log& log : logs) {
    for (const Extent& rows : log.samples.empty() ? std::vector<Extent>() : rows_of_samples(log))
      cut = cut || std::ssize(rows) > model.times() ||
            (std::ssize(rows) < model.times() && logs.size() > 1);
    append(dates, log.times.values);
  }
  return cut && model.labels.clock.cycle > 0 && std::ssize(distinct(dates)) == std::ssize(dates);
}

RowSteps place_rows(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings) {
  if (log.placed) return *log.placed;
  if (log.has_samples(model.times())) return place_in_samples(log, model, warnings);
  if (!log.dated()) return keep_order(log, model, warnings);
  try {
    return place_dated(log, model, warnings);
  } catch (const Error& error) {
    // A row for each step needs no dates.
    if (error.code() != Error::Code::bad_readings || log.rows != model.times()) throw;
    warnings.push_back(error.subject() + ": " + error.cause() + ", so the rows keep their order");
    return in_given_order(log.rows, model.times());
  }
}

}  // namespace tqdeim::io
