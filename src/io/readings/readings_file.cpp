#include <algorithm>

#include "core/lists.hpp"
#include "core/zones.hpp"
#include "io/dataset/dataset.hpp"
#include "io/dataset/even_steps.hpp"
#include "io/dataset/series_files.hpp"
#include "io/dataset/station_table.hpp"
#include "io/readings/log_table.hpp"
#include "io/readings/logs.hpp"
#include "io/readings/readings_array.hpp"
#include "io/readings/sensor_places.hpp"
#include "io/solvers/probes.hpp"
#include "io/tables/table_files.hpp"
#include "method/apply/check_fields.hpp"
#include "method/apply/inspect_readings.hpp"
#include "method/options/option_table.hpp"
#include "parallel/machine.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim::io {
namespace {

/// Whether it has a row for each of several stations and each time.
bool is_long(const Table& table, const InputName& name, const ReadingTarget& model) {
  if (table.rows == 0 || std::ssize(table.header) != table.columns ||
      (name.variable.empty() && names_every_channel(table.header, model)))
    return false;
  const Columns columns(table);
  const Extent keys =
      station_columns(table, columns, RowClock(table, columns), !name.variable.empty());
  return std::ranges::any_of(keys, [&](Index key) { return columns.count_different(key) > 1; });
}

/// Of Inputs::coordinates for a table of readings, which can only show that a station has moved.
std::vector<Message> compare_stations(const Inputs& inputs, const ReadingTarget& model) {
  std::vector<Message> warnings;
  const std::vector<std::string> all = station_names(model.places());
  std::vector<std::string> names;
  Extent places;
  for (const Index sensor : all.empty() ? Extent() : model.summary.sensors) {
    places.push_back(std::ssize(names));
    names.push_back(all[sensor]);
  }
  const Labels given{{{std::ssize(names)}}, coordinates_of_stations(inputs, names, warnings)};
  warn_of_moved_sensors(inputs.coordinates, given, places, model, warnings);
  return warnings;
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
  std::vector<Message> warnings =
      inputs.coordinates.empty() ? std::vector<Message>() : compare_stations(inputs, model);
  std::vector<Log> logs;
  for (const std::string& text : inputs.names) {
    const InputName name = InputName::of(text, inputs.memory);
    const std::shared_ptr<Table> table =
        open_table(name.file, TableKind::numbers, inputs.memory, inputs.missing);
    if (logs.empty() && is_long(*table, name, model))
      return read_readings_array(inputs, model, memory);
    // Of a file for one sensor, FILE:NAME picks the column.
    const bool picks = inputs.names.size() > 1 && !name.variable.empty() &&
                       !names_every_channel(table->header, model);
    Inputs own = inputs;
    if (picks) own.columns = name.variable;
    logs.push_back(log_in(table, model, own, memory, warnings));
  }
  return readings_in(std::move(logs), model, inputs, memory, std::move(warnings));
}

/// A step can only be the model's, and then says the same as Inputs::resample.
void take_step_as_resampling(Inputs& inputs, const Clock& clock) {
  Doubts unheeded;
  const double step =
      step_length(std::exchange(inputs.step, ""), {clock.calendar, clock.units}, "", unheeded);
  if (!(std::abs(step / clock.step - 1) < 0.02))
    refuse(option("step"), "readings can only go onto the steps of the model",
           "pass " + option("resample") + " in its place");
  inputs.resample = true;
}

Readings read_any_readings(Inputs inputs, const ReadingTarget& model, Index memory) {
  inputs.names = probes_as_one(expand_patterns(inputs));
  check_limits(inputs);
  if (!inputs.timezone.empty()) const TimeZone known(inputs.timezone);
  inputs = with_remembered(inputs, model.labels);
  if (!inputs.step.empty()) take_step_as_resampling(inputs, model.labels.clock);
  const auto file =
      try_data_file(InputName::of(inputs.names[0], inputs.memory).file, inputs.memory);
  if (!file) return read_text_readings(inputs, model, memory);
  // Probes are written at the solver's own steps, and in the time of its cases.
  const Clock& clock = model.labels.clock;
  inputs.resample = inputs.resample || (file->format == "OpenFOAM probes" && clock.step > 0 &&
                                        clock.calendar == Calendar::none);
  return read_readings_array(inputs, model, memory);
}

/// Reads only the sensors from the inputs, and the known inputs from a file of their own.
Readings readings_with_known(const Model& model, Inputs inputs, Index memory) {
  ModelSummary sensors = model.summary();
  if (sensors.known == 0) refuse(option("known"), "the model has no known inputs", "leave it out");
  sensors.shape.space -= std::exchange(sensors.known, 0) * sensors.variables;
  const std::string known = std::exchange(inputs.known, "");
  Readings readings = read_any_readings(inputs, {sensors, model.labels()}, memory);
  const Index times = ReadingsView(sensors, {}, readings.times).times;
  const Index steps = std::ssize(readings.values) / count_channels(sensors);
  const bool dated = !readings.dates.empty();
  SeriesFrame frame{
      inputs.names[0],
      steps / times,
      times,
      {readings.calendar, readings.time_units, dated ? readings.dates : readings.plain_times}};
  if (!inputs.samples.empty() && !dated)
    refuse(option("samples"), "without dates, the known inputs cannot follow it",
           "pick the samples in both files");
  frame.numbers = indices_below(frame.all_samples = frame.samples);
  for (const std::string& name : probes_as_one(expand_patterns(inputs)))
    frame.files.push_back(InputName::of(name, inputs.memory).file);
  if (std::ssize(frame.files) != frame.samples || dated) frame.files = {};
  // Readings that were brought onto the model's steps have left their own rows behind.
  frame.origins = readings.origins.empty() ? indices_below(steps) : readings.origins;
  frame.all_steps = std::ranges::max(frame.origins) + 1;
  Doubts doubts;
  const std::vector<Series> given = read_series(
      known, frame, with_remembered(inputs, model.labels()), model.labels().known, doubts);
  append(readings.values, known_inputs(model.labels(), given, inputs.names[0], steps));
  append(readings.warnings, doubts.all());
  return readings;
}

Readings inspected_readings(const Model& model, const Inputs& inputs, Index memory) {
  if (!inputs.estimate.empty())
    refuse(option("estimate"), "the model gives its estimates unasked", "leave it out");
  Readings readings = inputs.known.empty()
                          ? read_any_readings(inputs, {model.summary(), model.labels()}, memory)
                          : readings_with_known(model, inputs, memory);
  const ReadingsView view(model.summary(), readings.values, readings.times);
  for (const Message& warning :
       inspect_samples(model.data(), view, readings.dates, readings.calendar))
    readings.warnings.push_back(inputs.names[0] + ": " + warning);
  // Each table, and each sample of one, can give the same.
  std::vector<Message> different;
  for (const Message& warning : readings.warnings) {
    if (std::ranges::count(different, warning) == 0 && different.size() < 20)
      different.push_back(warning);
  }
  readings.warnings = different;
  refuse_if_strict(inputs.strict, readings.warnings);
  if (inputs.strict)
    refuse_if_strict(
        true, failed_sensor_warnings(model.summary(), failed_sensors(model.summary(), view)));
  return readings;
}

}  // namespace
}  // namespace tqdeim::io

tqdeim::Readings tqdeim::read_readings(const Model& model, const Inputs& inputs,
                                       const Resources& resources) {
  model.data().require_whole();
  const Communicator& comm = model.data().comm();
  const Index budget = resolve(comm, resources).memory;
  Readings readings;
  comm.on_root([&] { readings = io::inspected_readings(model, inputs, budget); });
  comm.broadcast(readings.values);
  comm.broadcast(readings.dates);
  comm.broadcast(readings.origins);
  comm.broadcast(readings.plain_times);
  comm.broadcast(readings.time_units);
  comm.broadcast(readings.description);
  readings.zoned = comm.any(readings.zoned);
  readings.one_series = comm.any(readings.one_series);
  readings.times = comm.max(readings.times);
  readings.calendar = static_cast<Calendar>(comm.max(static_cast<Index>(readings.calendar)));
  readings.warnings.resize(comm.max(std::ssize(readings.warnings)));
  for (Message& warning : readings.warnings) comm.broadcast(warning, 0);
  return readings;
}
