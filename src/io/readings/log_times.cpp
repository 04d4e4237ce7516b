#include "io/readings/log_times.hpp"

#include <cmath>
#include <numeric>
#include <set>

#include "core/clock.hpp"
#include "core/dates.hpp"
#include "io/dataset/selection.hpp"

namespace tqdeim::io {
namespace {

Calendar calendar_for(const ReadingTarget& model) {
  return model.labels.clock.calendar == Calendar::none ? Calendar::standard
                                                       : model.labels.clock.calendar;
}

std::vector<double> dates_of(const Log& log, Calendar calendar, std::vector<Message>& warnings) {
  const DateColumn dates = read_dates(log.times, calendar);
  if (const auto row = dates.first_bad) {
    const std::string& cell = log.times[*row];
    refuse_readings(
        log.name,
        fmt::format("line {}: '{}' is no date{}", log.lines[*row], cell.substr(0, 60),
                    is_date(cell) ? " of the model's calendar " + name_of(calendar) : ""),
        "write it as 2024-02-01 06:00, or leave the row out");
  }
  if (const auto row = dates.first_ambiguous) {
    warnings.emplace_back(
        log.name + ": " +
        ambiguity_text(log.lines[*row], log.times[*row], dates.times[*row], calendar));
  }
  return dates.times;
}

/// Bare numbers, or seconds of the day; NaN for anything else.
std::vector<double> plain_times(const Log& log) {
  std::vector<double> times;
  for (std::string cell : log.times) {
    std::ranges::replace(cell, ',', '.');
    times.push_back(parse_number(cell).value_or(parse_time_of_day(cell).value_or(NAN)));
  }
  return times;
}

/// Times rise by about one step, and may fall once in each sample or day, by more than a step.
void warn_if_shuffled(const Log& log, std::span<const double> times, Index samples,
                      std::vector<Message>& warnings) {
  std::vector<double> rises;
  Extent falls;
  for (Index i = 1; i < std::ssize(times); ++i) {
    if (times[i] > times[i - 1]) rises.push_back(times[i] - times[i - 1]);
    if (times[i] <= times[i - 1]) falls.push_back(i);
  }
  const bool of_day = !log.times.empty() && parse_time_of_day(log.times[0]);
  if (falls.empty() && !of_day) return;
  std::ranges::sort(rises);
  const double step = rises.empty() ? 0 : rises[rises.size() / 2];
  const double most_fall = std::ranges::max(times) - std::ranges::min(times);
  for (Index i = 1; i < std::ssize(times); ++i) {
    const double change = times[i] - times[i - 1];
    const bool next_sample = i % (log.rows() / samples) == 0;
    const bool wraps =
        change < 0 && -change > most_fall - step / 2 && 2 * rises.size() >= times.size();
    if (std::isnan(change) || next_sample || wraps ||
        (change > 0 && std::abs(change - step) < step / 2))
      continue;
    warnings.emplace_back(
        fmt::format("{}: line {}: '{}' does not follow '{}', so the rows look shuffled or uneven, "
                    "but they keep their order; full dates would place them",
                    log.name, log.lines[i], log.times[i], log.times[i - 1]));
    return;
  }
}

/// Of times that cannot be read, and of a day that starts at another hour than the model's.
void warn_of_plain_times(const Log& log, std::span<const double> times, const ReadingTarget& model,
                         std::vector<Message>& warnings) {
  for (Index row = 0; row < std::ssize(times); ++row) {
    if (!std::isnan(times[row]) || log.times[row].empty()) continue;
    warnings.emplace_back(
        fmt::format("{}: line {}: '{}' is no time that tqdeim reads, so the rows keep their order; "
                    "dates such as 2024-02-01 06:00+01:00 would place them",
                    log.name, log.lines[row], log.times[row].substr(0, 60)));
    return;
  }
  const Clock& clock = model.labels.clock;
  if (times.empty() || !parse_time_of_day(log.times[0]) || clock.calendar == Calendar::none ||
      !(clock.step > 0 && clock.step < day))
    return;
  const double anchor = std::min(to_double(anchor_of(clock)) * clock.step, day);
  if (anchor <= clock.step ||
      std::abs(std::remainder(times[0] - clock.start, anchor)) < clock.step / 2)
    return;
  warnings.emplace_back(fmt::format(
      "{}: it starts at {}, and the model's first sample on {}; full dates would place the rows",
      log.name, log.times[0], full_date_text(clock.start, clock.calendar)));
}

/// Lets times of day go on beyond midnight.
void unwrap_days(const Log& log, std::span<double> times) {
  for (Index i = 1; i < std::ssize(times) && parse_time_of_day(log.times[0]); ++i)
    times[i] += day * std::ceil((times[i - 1] - times[i]) / day);
}

/// The steps of times that rise evenly, but for fewer than half that are lost.
std::optional<EvenSteps> with_lost_rows(std::span<const double> times) {
  if (std::ranges::adjacent_find(times, [](double a, double b) { return !(a < b); }) != times.end())
    return std::nullopt;
  std::optional<EvenSteps> even = even_steps(times, Calendar::none);
  return even && even->positions.back() + 1 < 2 * std::ssize(times) ? even : std::nullopt;
}

Placing keep_order(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings) {
  const Index steps = model.times();
  std::vector<double> times = plain_times(log);
  const bool numbers = !times.empty() && !parse_time_of_day(log.times[0]);
  if (numbers && times.size() > 2 &&
      std::ranges::adjacent_find(times, [](double a, double b) { return !(a > b); }) == times.end())
    refuse_readings(log.name, "its times run backwards",
                    "put the earliest row first, or write dates as 2024-02-01 06:00");
  if (log.rows() % steps == 0) {
    if (steps > 1) warn_of_plain_times(log, times, model, warnings);
    if (steps > 1) warn_if_shuffled(log, times, log.rows() / steps, warnings);
    return in_given_order(log.rows(), steps);
  }
  // Rows that were lost from the middle show in the times, if those span just whole samples.
  unwrap_days(log, times);
  if (const auto even = with_lost_rows(times); even && (even->positions.back() + 1) % steps == 0)
    return {(even->positions.back() + 1) / steps, even->positions};
  refuse_readings(log.name,
                  fmt::format("it has {}, and each sample of the model has {}",
                              counted(log.rows(), "row"), counted(steps, "time step")),
                  "give the rows dates such as 2024-02-01 06:00, or columns 'sample' and 'time' "
                  "that count from 0, so "
                  "that those which are missing become gaps");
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
      const auto found = std::ranges::lower_bound(known, time - slack);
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

Placing place_in_samples(const Log& log, const ReadingTarget& model,
                         std::vector<Message>& warnings) {
  const Index steps = model.times();
  std::map<std::string, Extent, bool (*)(std::string_view, std::string_view)> groups(
      naturally_before);
  for (Index row = 0; row < log.rows(); ++row) {
    const auto number = parse_whole(log.samples[row]);
    groups[number ? std::to_string(*number) : log.samples[row]].push_back(row);
  }
  const bool dated = has_dates(log);
  const bool of_day = !dated && !log.times.empty() && parse_time_of_day(log.times[0]);
  const std::vector<double> times = dated    ? dates_of(log, calendar_for(model), warnings)
                                    : of_day ? std::vector<double>()
                                             : plain_times(log);
  const Extent by_value = dated ? Extent() : steps_by_value(times, model);
  Placing all{0, Extent(log.rows()), dated ? calendar_for(model) : Calendar::none};
  for (const auto& [sample, rows] : groups) {
    std::vector<double> own;
    for (const Index row : rows)
      own.push_back(times.empty() || std::isnan(times[row]) ? to_double(row) : times[row]);
    const std::set<double> values(own.begin(), own.end());
    Placing one{1, {}};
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
                      fmt::format("sample '{}' has {}, and the model {}", sample,
                                  counted(std::ssize(values), "time step"), steps),
                      fmt::format("let a column 'time' count the steps of each sample from 0 to {}",
                                  steps - 1));
    }
    for (std::size_t i = 0; i < rows.size(); ++i)
      all.slots[rows[i]] = one.slots[i] < 0 ? -1 : all.samples * steps + one.slots[i];
    all.samples += one.samples;
    all.dates.insert(all.dates.end(), one.dates.begin(), one.dates.end());
  }
  compare_clocks(log.name, all.dates, all.calendar, model, warnings);
  return all;
}

/// Loggers also call the count of their rows "sample".
bool has_samples(const Log& log, Index steps) {
  const std::set<std::string> names(log.samples.begin(), log.samples.end());
  return !names.empty() && (steps == 1 || log.rows() == 1 || std::ssize(names) < log.rows());
}

Placing place_dated(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::vector<double> dates = dates_of(log, calendar_for(model), warnings);
  const auto different = std::ssize(std::set(dates.begin(), dates.end()));
  // As where a column has only the day, or a spreadsheet has cut off the seconds.
  if (3 * different <= log.rows() && different < model.times()) {
    refuse_readings(log.name,
                    fmt::format("its {} have only {}", counted(log.rows(), "row"),
                                counted(different, "different date")),
                    "give each row its time of day too");
  }
  return place_by_dates(log.name, dates, calendar_for(model), model, warnings);
}

}  // namespace

bool has_dates(const Log& log) {
  return std::ranges::any_of(log.times, [](const std::string& cell) { return is_date(cell); });
}

Index own_length(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings) {
  std::map<std::string_view, Extent> samples;
  const bool numbered = has_samples(log, 2);
  for (Index row = 0; row < log.rows(); ++row)
    samples[numbered ? log.samples[row] : std::string_view()].push_back(row);
  std::vector<Message> told_later;
  const bool dated = has_dates(log);
  std::vector<double> times =
      dated ? dates_of(log, calendar_for(model), told_later) : plain_times(log);
  if (!dated) unwrap_days(log, times);
  Index longest = 0;
  for (const auto& [name, rows] : samples) {
    std::vector<double> own;
    for (const Index row : times.empty() ? Extent() : rows) own.push_back(times[row]);
    const std::optional<EvenSteps> even = dated ? std::nullopt : with_lost_rows(own);
    longest = std::max(longest, dated  ? steps_spanned(log.name, own, calendar_for(model), model)
                                : even ? even->positions.back() + 1
                                       : std::ssize(rows));
  }
  const std::vector<double>& known = model.labels.times;
  const bool late =
      !dated && !times.empty() && !parse_time_of_day(log.times[0]) &&
      (known.size() > 1 ? std::abs(times[0] - known[0]) > std::abs(known[1] - known[0]) / 2
                        : times[0] > 1);
  if (model.has_period() && late) {
    warnings.emplace_back(fmt::format(
        "{}: it starts at time {}, which is taken as the start of the model's period; a column "
        "'sample' beside a 'time' that counts the steps from 0 would place the rows",
        log.name, log.times[0]));
  }
  return longest;
}

bool are_one_record(std::span<const Log> logs, const ReadingTarget& model) {
  if (!std::ranges::all_of(logs, has_dates)) return false;
  std::set<std::string_view> dates;
  bool numbered = false;
  bool cut = false;
  Index rows = 0;
  for (const Log& log : logs) {
    std::map<std::string_view, Index> sizes;
    for (const std::string& sample : log.samples) ++sizes[sample];
    for (const auto& [sample, size] : sizes)
      cut = cut || size > model.times() || (size < model.times() && logs.size() > 1);
    numbered = numbered || !sizes.empty();
    dates.insert(log.times.begin(), log.times.end());
    rows += log.rows();
  }
  return !numbered || (cut && model.labels.clock.cycle > 0 && std::ssize(dates) == rows);
}

Placing place_rows(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings) {
  if (has_samples(log, model.times())) return place_in_samples(log, model, warnings);
  if (!has_dates(log)) return keep_order(log, model, warnings);
  try {
    return place_dated(log, model, warnings);
  } catch (const Error& error) {
    // A row for each step needs no dates.
    if (error.code() != Error::Code::bad_readings || log.rows() != model.times()) throw;
    warnings.push_back(error.subject() + ": " + error.cause() + ", so the rows keep their order");
    return in_given_order(log.rows(), model.times());
  }
}

}  // namespace tqdeim::io
