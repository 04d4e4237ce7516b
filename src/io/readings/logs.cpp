#include "io/readings/logs.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/lists.hpp"
#include "io/readings/assembly.hpp"
#include "io/readings/log_times.hpp"
#include "io/readings/model_steps.hpp"

namespace tqdeim::io {
namespace {

/// Many loggers put their newest row first. Times of day then fall but for each midnight.
void turn_if_backwards(Log& log, std::vector<Message>& warnings) {
  if (log.dated() || log.times.first_bad || log.times.values.size() < 3 || log.has_samples(2))
    return;
  std::vector<double> times = log.times.values;
  Index falls = 0;
  for (Index row = 1; row < log.rows; ++row) {
    const double change = times[row] - times[row - 1];
    falls += (log.times.kind == TimeKind::times_of_day ? std::remainder(change, day) : change) < 0
                 ? 1
                 : 0;
  }
  if (falls < log.rows - 1) return;
  warnings.emplace_back(
      log.name + ": its times are not in order but run backwards, so its last row is taken first");
  std::iota(log.times.values.rbegin(), log.times.values.rend(), 0);
  log = merged_by_time(std::move(log));
  log.times.values.assign(times.rbegin(), times.rend());
}

/// Of logs that each have only some of the channels.
Log pooled(std::vector<Log> logs, const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::string first = logs[0].name;
  std::erase_if(logs, [&](const Log& log) {
    const bool idle = std::ranges::count(log.lacking, true) == model.channels();
    if (idle) warnings.emplace_back(log.name + ": it has no column of a sensor, and is skipped");
    return idle;
  });
  for (Index channel = 0; channel < model.channels(); ++channel) {
    if (std::ranges::any_of(
            logs, [&](const Log& log) { return log.lacking.empty() || !log.lacking[channel]; }))
      continue;
    refuse_readings(
        first,
        fmt::format("neither it nor another file has a column for '{}'",
                    channel_headings(model)[channel]),
        "head each column with its place, with an empty column for a sensor that has failed");
  }
  for (Log& log : logs) {
    turn_if_backwards(log, warnings);
    log.times.values = unwrapped_times(log);
    const bool repeats = log.has_samples(model.times()) && log.sample_names.size() > 1;
    const bool falls = !log.dated() && !std::ranges::is_sorted(log.times.values) &&
                       !std::ranges::is_sorted(log.times.values, std::greater());
    if (log.times.kind != TimeKind::none && log.times.kind == logs[0].times.kind &&
        log.times.units == logs[0].times.units && !log.times.first_bad &&
        (log.dated() || !repeats) && !falls)
      continue;
    refuse_readings(
        log.name, "it has only some of the sensors, and no times by which to join it to the others",
        "give every file dates, or rising times in one unit");
  }
  return logs[0].dated() ? joined(logs) : merged_by_time(joined(logs));
}

Readings placed_logs(std::span<const Log> logs, const ReadingTarget& sized, const Inputs& inputs,
                     Index memory, std::vector<Message> warnings) {
  RowSteps all = place_rows(logs[0], sized, warnings);
  for (const Log& more : logs.subspan(1)) {
    const RowSteps next = place_rows(more, sized, warnings);
    for (const Index slot : next.slots)
      all.slots.push_back(slot < 0 ? slot : all.samples * sized.times() + slot);
    all.samples += next.samples;
    append(all.dates, next.dates);
  }
  if (std::ssize(all.dates) != all.samples * sized.times()) all = {all.samples, all.slots};
  Readings readings = logs.size() == 1
                          ? assemble(logs[0], std::move(all), sized, inputs.samples, memory)
                          : assemble(joined(logs), std::move(all), sized, inputs.samples, memory);
  readings.warnings.insert(readings.warnings.begin(), warnings.begin(), warnings.end());
  return readings;
}

/// Rows that can be placed in a window's periods are. All others make samples of their own length.
Readings in_samples(std::span<const Log> logs, const ReadingTarget& model, const Inputs& inputs,
                    Index memory, std::vector<Message> warnings) {
  try {
    if (!model.takes_any_length() || model.has_period() || logs[0].placed)
      return placed_logs(logs, model, inputs, memory, warnings);
  } catch (const Error& error) {
    if (error.code() != Error::Code::bad_readings || !model.takes_any_length() ||
        (logs[0].dated() && has_steps(model.labels.clock)))
      throw;
  }
  const ResizedTarget sized(model, own_length(logs[0], model, warnings));
  return placed_logs(logs, sized, inputs, memory, warnings);
}

}  // namespace

Readings readings_in(std::vector<Log> logs, const ReadingTarget& model, const Inputs& inputs,
                     Index memory, std::vector<Message> warnings) {
  for (const Log& log : logs) {
    append(warnings,
           compare_labels({.clock = {.zoned = log.times.zoned}},
                          {.clock = {.zoned = model.labels.clock.zoned}}, log.name, "the model"));
  }
  if (std::ranges::any_of(logs, [](const Log& log) { return !log.lacking.empty(); })) {
    logs = {pooled(std::move(logs), model, warnings)};
  } else if (are_one_record(logs, model)) {
    if (logs.size() > 1) logs = {joined(logs)};
    logs[0].samples = {};
  }
  for (Log& log : logs) {
    turn_if_backwards(log, warnings);
    if (inputs.resample) log.times.values = unwrapped_times(log);
    if (!log.placed && !log.interpolated)
      bring_onto_steps(log, model, inputs.resample, memory, warnings);
  }
  Readings readings = in_samples(logs, model, inputs, memory, std::move(warnings));
  readings.one_series =
      logs.size() == 1 && inputs.samples.empty() && !logs[0].has_samples(model.times());
  const auto is_unplaced = [](const Log& log) { return !log.placed && !log.interpolated; };
  const bool of_day = logs[0].times.kind == TimeKind::times_of_day;
  if (std::ranges::any_of(logs, is_unplaced) && (!of_day || model.has_clock()))
    warn_of_other_times(logs[0].name, readings.plain_times, readings.time_units, readings.times,
                        model, readings.warnings);
  return readings;
}

}  // namespace tqdeim::io
