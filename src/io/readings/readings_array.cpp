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
    if (std::ranges::count(place_labels(model.labels), name, &PlaceLabel::name) > 0) continue;
    const auto found = std::ranges::find(file.variables, name, &Variable::name);
    if (found != file.variables.end() && found->extent == Extent{count})
      return all_numbers(file, *found);
  }
  return {};
}

/// Where each sensor stands among `count` places; -1 for one that is absent.
Extent find_sensors(const ReadingTarget& model, Index count,
                    const std::function<bool(Index place, Index sensor)>& same) {
  Extent found;
  for (const Index sensor : model.summary.sensors) {
    Index place = 0;
    while (place < count && !same(place, sensor)) ++place;
    found.push_back(place < count && std::ranges::count(found, place) == 0 ? place : -1);
  }
  return found;
}

/// By the names that both have, or without any by all their coordinates. Empty if they share none.
Extent find_by_labels(const Labels& given, const ReadingTarget& model, Index count, bool names) {
  const std::vector<PlaceLabel> known = place_labels(model.labels);
  struct Pair {
    PlaceLabel own;
    const PlaceLabel* other;
    double slack;
  };
  std::vector<Pair> pairs;
  for (const PlaceLabel& label : place_labels(given)) {
    const PlaceLabel* other = counterpart(known, label);
    // The names of sensors are those of their places.
    for (const PlaceLabel& each : known)
      other =
          other == nullptr && names && is_among(label.name, " sensor name ") && !each.texts.empty()
              ? &each
              : other;
    if (other != nullptr && label.texts.empty() != names)
      pairs.push_back({label, other, other->slack()});
  }
  if (pairs.empty()) return {};
  return find_sensors(model, count, [&](Index place, Index sensor) {
    return std::ranges::all_of(pairs, [&](const Pair& pair) {
      return names ? pair.own.text(place) == pair.other->text(sensor) ||
                         pair.own.text(place) == without_unit(pair.other->text(sensor))
                   : !(pair.own.distance(pair.own.number(place), pair.other->number(sensor)) >
                       pair.slack);
    });
  });
}

/// The numbers or numerals along a lone axis of places, or none.
std::vector<double> numbers_along(const Labels& labels) {
  for (const PlaceLabel& label :
       labels.grid.size() == 1 ? place_labels(labels) : std::vector<PlaceLabel>()) {
    if (label.name != labels.grid[0].name && label.name != "name") continue;
    std::vector<double> numbers(label.numbers.begin(), label.numbers.end());
    for (const std::string& text : label.texts) numbers.push_back(parse_number(text).value_or(NAN));
    return numbers;
  }
  return {};
}

/// The place of the source that each sensor has. Nothing if no labels tell.
Extent places_of_sensors(const FileSource& source, const std::vector<double>& listed,
                         const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::vector<Index>& sensors = model.summary.sensors;
  const Index count = source.shape().space / count_variables(source.labels());
  const auto absent_in = [](const Extent& found) { return std::ranges::count(found, -1); };
  Extent order = indices_below(std::ssize(sensors));
  const auto find_among = [&](const std::vector<double>& numbers) {
    return numbers.empty() ? Extent() : find_sensors(model, count, [&](Index place, Index sensor) {
      return numbers[place] == to_double(sensor);
    });
  };
  std::vector<double> along = numbers_along(source.labels());
  if (only_count(along) && !source.is_scattered()) along.clear();
  const Extent by_list = find_among(listed);
  const Extent by_axis =
      count == std::ssize(sensors) || source.is_scattered() ? find_among(along) : Extent();
  const Extent by_names = find_by_labels(source.labels(), model, count, true);
  const Extent by_coordinates = find_by_labels(source.labels(), model, count, false);
  // The stations of a long table are numbered as the model's own, if it has such numbers.
  const std::vector<double> numbered =
      source.is_scattered() ? numbers_along(model.labels) : std::vector<double>();
  const Extent by_station = numbered.empty() || along.empty()
                                ? Extent()
                                : find_sensors(model, count, [&](Index place, Index sensor) {
                                    return along[place] == numbered[sensor];
                                  });
  for (const Extent& found : {by_names, by_list, by_station, by_coordinates, by_axis}) {
    if (found.empty() || absent_in(found) > 0) continue;
    warn_of_moved_sensors(source.name(), source.labels(), found, model, warnings);
    if (count > std::ssize(sensors))
      warnings.emplace_back(fmt::format("{}: {} of no sensor skipped", source.name(),
                                        counted(count - std::ssize(sensors), "place")));
    return found;
  }
  const bool counting = std::ranges::equal(listed, order, {}, {}, to_double);
  for (const Extent& found : {by_names, by_list}) {
    if (found.empty() || (found == by_list ? counting : absent_in(found) == std::ssize(sensors)))
      continue;
    const Index absent = sensors[std::ranges::find(found, -1) - found.begin()];
    refuse_readings(source.name(),
                    fmt::format("its sensors are not those of the model: it lacks {}",
                                row_text(model.labels, Probe::of(model.summary).row(absent, 0))),
                    "sample the fields with this model, and give NaN for a sensor that has failed");
  }
  if (source.is_scattered()) {
    refuse_readings(source.name(),
                    "its stations are not the sensors of the model, which are " +
                        first_few(channel_headings(model)),
                    "give each sensor at least one row, with an empty value if it has failed");
  }
  if (!by_names.empty() || !by_list.empty() || !by_coordinates.empty() || !along.empty() ||
      !source.labels().auxiliary.empty())
    warnings.emplace_back(source.name() +
                          ": its labels do not match the sensors, so the model's order is assumed");
  return {};
}

[[noreturn]] void refuse_shape(const FileSource& source, const ReadingTarget& model) {
  refuse_readings(source.name(),
                  fmt::format("it has {} and {}, and the model {} and {}",
                              counted(source.shape().space, "sensor"),
                              counted(source.shape().times, "time step"),
                              model.summary.observed.size() > 1 ? channels_text(model.summary)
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
  Extent rows = indices_below(model.channels());
  if (own.size() == 1 && wanted.size() > 1 && count == model.channels()) return rows;
  const bool by_name = std::ranges::all_of(
      wanted, [&](const std::string& name) { return std::ranges::count(own, name) > 0; });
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
  if (count < sensors && !source.is_scattered()) refuse_shape(source, model);
  Extent places = places_of_sensors(source, listed_places(file, count, model), model, warnings);
  if (places.empty() && count > sensors) refuse_shape(source, model);
  if (places.empty()) places.assign(rows.begin(), rows.begin() + sensors);
  for (Index i = 0; i < model.channels(); ++i)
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
  std::vector<Message> doubts;
  const Extent rows = rows_of_channels(source, file, model, doubts);
  require_memory_to_hold(
      source.name(),
      3 * to_double(std::ssize(rows)) * to_double(shape.doubles_per_row()) * real_bytes, memory);
  source.limit_cache(std::min(memory / 4, 64 * mebibyte));
  std::vector<double> values = read_rows(Communicator(MPI_COMM_SELF), source, rows);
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

void warn_of_moved_sensors(const std::string& name, const Labels& given, const Extent& places,
                           const ReadingTarget& model, std::vector<Message>& warnings) {
  const std::vector<PlaceLabel> known = place_labels(model.labels);
  for (const PlaceLabel& label : place_labels(given)) {
    const PlaceLabel* other = counterpart(known, label);
    if (other == nullptr || label.numbers.empty() ||
        is_among(label.name, " place sensor sensors station "))
      continue;
    const double slack = other->slack();
    for (std::size_t i = 0; i < places.size(); ++i) {
      const Index sensor = model.summary.sensors[i];
      if (!(other->distance(label.number(places[i]), other->number(sensor)) > slack)) continue;
      warnings.emplace_back(
          fmt::format("{}: {} has moved: its {} is {:.7g}, and {:.7g} in the model", name,
                      row_text(model.labels, Probe::of(model.summary).row(sensor, 0)), label.name,
                      label.number(places[i]), other->number(sensor)));
      return;
    }
  }
}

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
