#include "io/readings/readings_file.hpp"

#include <algorithm>

#include "core/clock.hpp"
#include "io/dataset/selection.hpp"
#include "io/formats/memory_file.hpp"
#include "io/readings/log_times.hpp"
#include "io/readings/readings_array.hpp"
#include "method/estimators/model_data.hpp"
#include "method/option_table.hpp"
#include "parallel/machine.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim::io {
namespace {

void append_rows(Log& log, const Log& more) {
  log.lines.insert(log.lines.end(), more.lines.begin(), more.lines.end());
  log.values.insert(log.values.end(), more.values.begin(), more.values.end());
  log.times.insert(log.times.end(), more.times.begin(), more.times.end());
}

Readings read_text_readings(const Inputs& inputs, const ReadingTarget& model, Index memory) {
  const std::string& first = inputs.names[0];
  if (model.summary.shape.complex)
    refuse_readings(first, "text holds real numbers, and the model is complex",
                    "use a binary format");
  if (inputs.period > 0 && inputs.period != model.times()) {
    refuse_readings(first,
                    fmt::format("the model's samples have {}", counted(model.times(), "time step")),
                    "leave " + option("period") + " out");
  }
  std::vector<TextTable> tables;
  for (const std::string& name : inputs.names)
    tables.emplace_back(name, text_of_input(InputName::of(name).file));
  return named_samples(readings_in(tables, model, inputs.axes, memory), inputs.samples, model);
}

Readings read_any_readings(Inputs inputs, const ReadingTarget& model, Index memory) {
  inputs.names = expand_patterns(inputs.names);
  check_limits(inputs);
  return try_data_file(InputName::of(inputs.names[0]).file)
             ? read_readings_array(inputs, model, memory)
             : read_text_readings(inputs, model, memory);
}

Readings placed_logs(std::span<const Log> logs, const ReadingTarget& model,
                     std::vector<Message> warnings, Index memory) {
  Placing all = place_rows(logs[0], model, warnings);
  std::vector<double> values = logs[0].values;
  for (const Log& more : logs.subspan(1)) {
    const Placing next = place_rows(more, model, warnings);
    for (const Index slot : next.slots)
      all.slots.push_back(slot < 0 ? slot : all.samples * model.times() + slot);
    all.samples += next.samples;
    all.dates.insert(all.dates.end(), next.dates.begin(), next.dates.end());
    values.insert(values.end(), more.values.begin(), more.values.end());
  }
  if (std::ssize(all.dates) != all.samples * model.times()) all = {all.samples, all.slots};
  Readings readings = assemble(logs[0].name, std::move(all), values, model, memory);
  readings.warnings.insert(readings.warnings.begin(), warnings.begin(), warnings.end());
  return readings;
}

}  // namespace

Readings readings_in(std::span<const TextTable> tables, const ReadingTarget& model,
                     std::string_view axes, Index memory) {
  std::vector<Message> warnings;
  std::vector<Log> logs;
  for (const TextTable& table : tables) logs.push_back(log_in(table, model, axes, warnings));
  if (are_one_record(logs, model)) {
    for (const Log& more : std::span(logs).subspan(1)) append_rows(logs[0], more);
    if (logs.size() > 1) logs[0].name += fmt::format(" and {} more", logs.size() - 1);
    logs[0].samples = {};
    logs.resize(1);
  }
  // Rows that can be placed in a window's periods are. All others make samples of their own length.
  try {
    if (!model.takes_any_length() || model.has_period())
      return placed_logs(logs, model, warnings, memory);
  } catch (const Error& error) {
    if (error.code() != Error::Code::bad_readings || !model.takes_any_length() ||
        (has_dates(logs[0]) && has_steps(model.labels.clock)))
      throw;
  }
  const ResizedTarget sized(model, own_length(logs[0], model, warnings));
  return placed_logs(logs, sized, warnings, memory);
}

}  // namespace tqdeim::io

tqdeim::Readings tqdeim::read_readings(const Model& model, const Inputs& inputs,
                                       const Resources& resources) {
  const Communicator& comm = model.data().comm();
  const Index budget = resolve(comm, resources).memory;
  Readings readings;
  comm.on_root([&] {
    readings = io::read_any_readings(inputs, {model.summary(), model.labels()}, budget);
    for (const Message& warning : inspect_readings(
             model.with_times(readings.times), readings.values, readings.dates, readings.calendar))
      readings.warnings.push_back(inputs.names[0] + ": " + warning);
    // Each table, and each sample of one, can give the same.
    std::vector<Message> different;
    for (const Message& warning : readings.warnings) {
      if (std::ranges::count(different, warning) == 0 && different.size() < 20)
        different.push_back(warning);
    }
    readings.warnings = different;
  });
  comm.broadcast(readings.values);
  comm.broadcast(readings.dates);
  comm.broadcast(readings.origins);
  readings.times = comm.max(readings.times);
  readings.calendar = static_cast<Calendar>(comm.max(static_cast<Index>(readings.calendar)));
  readings.warnings.resize(comm.max(std::ssize(readings.warnings)));
  for (Message& warning : readings.warnings) comm.broadcast(warning, 0);
  return readings;
}
