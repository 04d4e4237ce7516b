#include "io/readings/readings_array.hpp"

#include <cmath>

#include "core/lists.hpp"
#include "core/places.hpp"
#include "core/sizes.hpp"
#include "io/dataset/file_source.hpp"
#include "io/formats/cf_coordinates.hpp"
#include "io/readings/assembly.hpp"
#include "io/readings/logs.hpp"
#include "io/readings/model_steps.hpp"
#include "io/readings/sensor_places.hpp"
#include "method/apply/check_fields.hpp"
#include "method/basis/plan.hpp"

namespace tqdeim::io {
namespace {

/// Those of the variables that the sensors read. Our own files call one whose name NetCDF does not
/// allow by its number.
std::vector<std::string> names_to_look_for(const DataFile& file, const ReadingTarget& model) {
  std::vector<std::string> names = model.observed_names();
  const auto has = [&](const std::string& name) {
    return std::ranges::count(file.variables, name, &Variable::name) > 0;
  };
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::string numbered = fmt::format("variable{}", model.summary.observed[i]);
    if (!has(names[i]) && has(numbered)) names[i] = numbered;
  }
  return names;
}

/// The variables to take where none is named: "readings", or else those that the sensors read.
std::string preferred_variables(const DataFile& file, const ReadingTarget& model) {
  const bool plain = std::ranges::count(file.variables, "readings", &Variable::name) > 0;
  const std::string observed = join(names_to_look_for(file, model), ",");
  const bool valued = file.format == "CSV long table" && model.summary.observed.size() == 1 &&
                      std::ranges::count(file.variables, observed, &Variable::name) == 0;
  return plain ? "readings" : valued ? "value" : observed;
}

/// The places that a file lists for its `count` rows, or none.
std::vector<double> listed_places(const DataFile& file, Index count, const ReadingTarget& model) {
  for (const std::string name : {"place", "sensors"}) {
    // The training data may have numbered its places in its own way.
    if (std::ranges::count(place_labels(model.places()), name, &PlaceLabel::name) > 0) continue;
    const auto found = std::ranges::find(file.variables, name, &Variable::name);
    if (found != file.variables.end() && found->extent == Extent{count})
      return all_numbers(file, *found);
  }
  return {};
}

[[noreturn]] void refuse_shape(const FileSource& source, const ReadingTarget& model) {
  refuse_readings(source.name(),
                  fmt::format("it has {} and {}, and the model {} and {}",
                              counted(source.shape().space, "sensor"),
                              counted(source.shape().times, "time step"),
                              model.summary.observed.size() > 1 || model.summary.known > 0
                                  ? channels_text(model.summary)
                                  : std::to_string(model.channels()),
                              model.times()),
                  "readings are (sensor, sample, time), and " + option("period", model.times()) +
                      " cuts a long record; `sample` makes them from whole fields");
}

/// The row of the source that each channel has.
Extent rows_of_channels(const FileSource& source, const DataFile& file, const ReadingTarget& model,
                        std::vector<Message>& warnings) {
  const std::vector<std::string> own = variable_names(source.labels());
  const std::vector<std::string> wanted = names_to_look_for(file, model);
  const Index count = source.shape().space / std::ssize(own);
  const bool probes = file.format == "OpenFOAM probes";
  const bool bare =
      own.size() == 1 && !probes &&
      (wanted.size() > 1 || (model.summary.known > 0 && source.labels().auxiliary.empty()));
  if (bare && count == model.channels()) return indices_below(count);
  Extent rows = indices_below(model.sensor_channels());
  if (bare && wanted.size() > 1 && count == model.sensor_channels()) return rows;
  const bool by_name = std::ranges::all_of(
      wanted, [&](const std::string& name) { return std::ranges::count(own, name) > 0; });
  if (!by_name && probes && (own.size() != wanted.size() || model.summary.variables > 1))
    refuse_readings(source.name(),
                    fmt::format("it has {}, and the sensors read {}", join(own), join(wanted)),
                    "name the file of that field, or the folder of the probes");
  if (!by_name && own.size() != wanted.size()) refuse_shape(source, model);
  Labels given;
  Labels expected;
  Extent variables;
  for (Index i = 0; i < std::ssize(wanted); ++i) {
    variables.push_back(by_name ? std::ranges::find(own, wanted[i]) - own.begin() : i);
    given.variables.push_back(source.labels().variables[variables.back()]);
    if (by_name) given.variables.back().name = model.observed_names()[i];
    if (!model.labels.variables.empty())
      expected.variables.push_back(model.labels.variables[model.summary.observed[i]]);
  }
  append(warnings, compare_labels(given, expected, source.name(), "the model"));
  const Index sensors = std::ssize(model.summary.sensors);
  if (count < sensors && !source.is_scattered() && !probes) refuse_shape(source, model);
  Extent places =
      probes ? probes_of_sensors(source, model, warnings)
             : places_of_sensors(source, listed_places(file, count, model), model, warnings);
  if (places.empty() && count > sensors) refuse_shape(source, model);
  if (places.empty()) places.assign(rows.begin(), rows.begin() + sensors);
  for (Index i = 0; i < model.sensor_channels(); ++i)
    rows[i] = places[i / std::ssize(wanted)] * std::ssize(own) + variables[i % std::ssize(wanted)];
  return rows;
}

/// Times that are plain numbers can wrap, as hours do at midnight, so they place no step.
void warn_if_disordered(const FileSource& source, Index times, std::vector<Message>& warnings) {
  const std::vector<double>& given = source.labels().times;
  Index falls = 0;
  for (Index i = 1; i < std::ssize(given); ++i) {
    falls = i % times == 0 ? 0 : falls + (given[i] < given[i - 1] ? 1 : 0);
    if (falls < 2 || 4 * falls < times) continue;
    warnings.emplace_back(
        source.name() + ": its times are not in order, and the steps are taken as they are stored");
    return;
  }
}

/// The samples as they are stored, or as the model's period cuts a record.
Readings stored_samples(const FileSource& source, std::vector<double> values,
                        const ReadingTarget& model, bool as_record, std::vector<Message> warnings) {
  const Shape shape = source.shape();
  const Labels& labels = source.labels();
  const bool cut = as_record && model.labels.reading.period > 0 && model.has_period() &&
                   shape.times % model.times() == 0;
  if (!cut && shape.times != model.times() && !model.takes_any_length())
    refuse_shape(source, model);
  Readings readings{.values = std::move(values),
                    .times = cut ? model.times() : shape.times,
                    .origins = source.step_origins()};
  std::vector<double> times;
  for (Index i = 0; !labels.times.empty() && i < shape.samples * shape.times; ++i)
    times.push_back(labels.times[i % std::ssize(labels.times)]);
  if (labels.clock.calendar != Calendar::none && !times.empty()) {
    readings.calendar = labels.clock.calendar;
    readings.dates = std::move(times);
    readings.zoned = labels.clock.zoned.value_or(false);
    compare_clocks(source.name(), readings.dates, readings.calendar,
                   ResizedTarget(model, readings.times), warnings);
  } else if (const std::size_t before = warnings.size(); !times.empty()) {
    if (model.labels.clock.step > 0) warn_if_disordered(source, readings.times, warnings);
    if (!only_count_rows(times, labels.clock.units)) {
      if (warnings.size() == before)
        warn_of_other_times(source.name(), times, labels.clock.units, readings.times, model,
                            warnings);
      readings.plain_times = std::move(times);
      readings.time_units = labels.clock.units;
    }
  }
  readings.warnings = std::move(warnings);
  return readings;
}

/// With the times of all its samples, and their numbers if it has several.
Log log_of(const FileSource& source, const std::vector<double>& values, bool asked) {
  const Shape shape = source.shape();
  const Labels& labels = source.labels();
  const Clock& clock = labels.clock;
  Log log{
      source.name(), shape.samples * shape.times, {{clock.calendar, clock.units, {}, clock.zoned}}};
  log.read = reader_of(values, log.rows);
  log.origins = source.step_origins();
  log.scattered = source.is_scattered();
  for (Index row = 0; row < log.rows; ++row) {
    if (!labels.times.empty())
      log.times.values.push_back(labels.times[row % std::ssize(labels.times)]);
    if (shape.samples > 1) log.samples.push_back(row / shape.times);
    if (shape.samples > 1 && row % shape.times == 0)
      log.sample_names.push_back(std::to_string(row / shape.times));
  }
  log.times.kind = labels.times.empty()                                   ? TimeKind::none
                   : clock.calendar != Calendar::none                     ? TimeKind::dates
                   : !asked && only_count_rows(labels.times, clock.units) ? TimeKind::counts
                                                                          : TimeKind::numbers;
  return log;
}

/// The known inputs, where they are variables of the same files as the readings.
std::vector<double> known_beside(FileSource& source, const DataFile& file,
                                 const ReadingTarget& model, Inputs inputs) {
  const Index steps = source.shape().doubles_per_row();
  const bool has_all =
      std::ranges::all_of(names_of(model.labels.known), [&](const std::string& name) {
        return std::ranges::count(file.variables, name, &Variable::name) > 0;
      });
  if (has_all && inputs.names.size() == 1) {
    inputs.known = InputName::of(inputs.names[0], inputs.memory).file;
    source.take_series(inputs, &model.labels);
  }
  return known_inputs(model.labels, source.labels().known, source.name(), steps);
}

/// With `as_record`, the source is one record that is yet to be placed or cut into samples.
/// `inputs.samples` are still to be picked.
Readings read_source(FileSource& source, const DataFile& file, const ReadingTarget& model,
                     const Inputs& inputs, bool as_record, Index memory) {
  const Shape shape = source.shape();
  if (shape.complex != model.summary.shape.complex) {
    refuse_readings(
        source.name(),
        shape.complex ? "it is complex and the model real" : "it is real and the model complex",
        "use readings of the kind that the model was fitted to");
  }
  if (shape.complex && inputs.resample)
    refuse(option("resample"), "it is for real readings", "interpolate them beforehand");
  require_equal_lengths(source.name(), source.labels());
  std::vector<Message> doubts;
  const Extent rows = rows_of_channels(source, file, model, doubts);
  require_memory_to_hold(
      source.name(),
      3 * to_double(std::ssize(rows)) * to_double(shape.doubles_per_row()) * real_bytes, memory);
  source.limit_cache(std::min(memory / 4, 64 * mebibyte));
  std::vector<double> values = read_rows(Communicator(MPI_COMM_SELF), source, rows);
  if (std::ssize(rows) < model.channels())
    append(values, known_beside(source, file, model, inputs));
  const auto with_doubts = [&](std::vector<Message> warnings) {
    append(warnings, doubts);
    return warnings;
  };
  if (!shape.complex && (!source.labels().times.empty() || inputs.resample)) {
    Log log = log_of(source, values, inputs.resample);
    if (inputs.resample || (as_record && (log.dated() || log.scattered)) ||
        bring_onto_steps(log, model, false, memory, doubts)) {
      values = std::vector<double>();
      // The steps of a record that is placed need no warnings of their own.
      return readings_in({std::move(log)}, model, inputs, memory,
                         with_doubts(source.warnings_but_of_steps()));
    }
  }
  Readings readings =
      stored_samples(source, std::move(values), model, as_record, with_doubts(source.warnings()));
  readings.one_series = as_record;
  return named_samples(readings, inputs.samples, model);
}

}  // namespace

Readings read_readings_array(const Inputs& inputs, const ReadingTarget& model, Index memory) {
  const InputName first_name = InputName::of(inputs.names[0], inputs.memory);
  const auto file = open_data_file(first_name.file, !first_name.variable.empty(), inputs);
  const std::string preferred = preferred_variables(*file, model);
  Inputs whole = inputs;
  whole.samples = "";
  if (file->format == "CSV long table") whole.join = Join::time;
  FileSource record(whole, preferred);
  const Index count = record.shape().space / count_variables(record.labels());
  for (const std::string& name :
       std::span(inputs.names).subspan(record.is_scattered() ? inputs.names.size() : 1)) {
    const std::vector<double> listed = listed_places(
        *open_data_file(InputName::of(name, inputs.memory).file, false, {.memory = inputs.memory}),
        count, model);
    const std::vector<double> first = listed_places(*file, count, model);
    if (listed.empty() ||
        (first.empty() ? std::ranges::equal(listed, model.summary.sensors, {}, {}, to_double)
                       : listed == first))
      continue;
    refuse_readings(name, "its sensors are not those of " + inputs.names[0],
                    "reconstruct each file on its own");
  }
  const bool as_record = record.shape().samples == 1 && inputs.period == 0;
  if (!as_record && !inputs.samples.empty()) {
    FileSource some(inputs, preferred);
    return read_source(some, *file, model, whole, false, memory);
  }
  return read_source(record, *file, model, inputs, as_record, memory);
}

}  // namespace tqdeim::io
