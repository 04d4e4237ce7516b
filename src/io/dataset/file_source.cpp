#include "io/dataset/file_source.hpp"

#include <algorithm>

#include "core/clock.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "core/place_order.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "core/zones.hpp"
#include "io/dataset/conventions.hpp"
#include "io/dataset/input_variables.hpp"
#include "io/dataset/series_files.hpp"
#include "io/dataset/station_table.hpp"
#include "io/formats/vectors.hpp"
#include "io/storage/kept_file.hpp"
#include "io/text/headings.hpp"
#include "method/options/option_table.hpp"

namespace tqdeim::io {
namespace {

std::vector<std::string> names_of(std::span<const ChosenVariable> variables) {
  std::vector<std::string> names;
  for (const ChosenVariable& variable : variables) names.push_back(variable.name);
  return names;
}

/// The first time of `given` that is over half a step from that of `expected`, in words.
std::string first_other_time(const Labels& given, const Labels& expected) {
  const Calendar calendar = expected.clock.calendar;
  if (given.times.size() != expected.times.size() ||
      !same_calendar(given.clock.calendar, calendar) || given.clock.units != expected.clock.units)
    return "";
  const auto [own, other] = std::ranges::mismatch(
      given.times, expected.times,
      [&](double a, double b) { return std::abs(a - b) <= expected.clock.step / 2; });
  if (own == given.times.end()) return "";
  return time_text(*own, calendar) + " in place of " + time_text(*other, calendar);
}

/// Puts `items`, whose names are `own`, in the order of `wanted` if those are the same names.
template <class Item>
void put_in_order(std::vector<Item>& items, const std::vector<std::string>& own,
                  std::span<const std::string> wanted) {
  if (!std::ranges::is_permutation(own, wanted)) return;
  std::vector<Item> ordered;
  for (const std::string& name : wanted)
    ordered.push_back(std::move(items[std::ranges::find(own, name) - own.begin()]));
  items = std::move(ordered);
}

/// Gives names that differ from those of `other` only in how they write their unit its spelling.
void respell_names(Labels& labels, const Labels& other) {
  std::map<std::string, std::vector<std::string>> known;
  for (const Coordinate& each : other.auxiliary) {
    for (const std::string& name : each.texts) known[without_unit(name)].push_back(name);
  }
  for (Coordinate& each : labels.auxiliary) {
    for (std::string& name : each.texts) {
      const auto found = known.find(without_unit(name));
      if (found != known.end() && found->second.size() == 1 &&
          same_units(name_and_unit(name).second, name_and_unit(found->second[0]).second))
        name = found->second[0];
    }
  }
}

std::unique_ptr<DataFile> open_input(const InputName& name, const Inputs& inputs) {
  if (!inputs.timezone.empty()) const TimeZone known(inputs.timezone);
  auto file = open_data_file(name.file, !name.variable.empty(), inputs);
  if (!inputs.columns.empty() && file->format != "CSV record" && file->format != "CSV long table")
    refuse(name.text(),
           "it is no record or long table, so " + option("columns") + " has nothing to pick",
           "leave that out; FILE:NAME picks a variable");
  return file;
}

/// With a dataset for each step, reading the header again for each would cost their square.
void share_header(const std::shared_ptr<DataFile>& file, const fs::path& path,
                  const ChosenVariable& steps, const Variable& step, Variable& to) {
  if (to.reopen || steps.parts.size() <= 16) return;
  to.reopen = [file, stamp = std::make_shared<KeptFile>(path), stored = &step] {
    return stamp->is_unchanged() ? file->open(*stored) : nullptr;
  };
}

/// What follows FILE: to choose the same in another file.
std::string choice_in_words(const InputName& name, const Variable& first) {
  return !name.variable.empty() ? name.variable : first.vector.empty() ? first.name : first.vector;
}

std::string shape_text(Shape shape) {
  return fmt::format("{} x {} x {}{}", counted(shape.space, "place"),
                     counted(shape.samples, "sample"), counted(shape.times, "time step"),
                     shape.complex ? ", complex" : "");
}

}  // namespace

FileSource::FileSource(const Inputs& inputs, std::string_view preferred) {
  const std::vector<std::string> names = expand_patterns(inputs);
  check_limits(inputs);
  std::vector<JoinedVariable> variables;
  std::vector<std::string> variable_names;
  std::vector<std::string> vectors;
  std::string first_choice;
  for (const std::string& text : names) {
    const InputName name = InputName::of(text, inputs.memory);
    const std::shared_ptr<DataFile> file = open_input(name, inputs);
    std::vector<ChosenVariable> chosen = choose_variables(*file, name, preferred);
    if (inputs.join == Join::time && inputs.axes.empty()) split_vectors(chosen, name, doubts_);
    if (variables.empty()) {
      variable_names = names_of(chosen);
      for (const ChosenVariable& each : chosen) vectors.push_back(each.vector);
      first_choice = choice_in_words(name, *chosen[0].parts[0]);
      name_ = names.size() == 1 ? name.text()
                                : fmt::format("{} and {} more", name.text(), names.size() - 1);
      for (std::size_t i = 0; i < chosen.size(); ++i)
        variables.emplace_back(inputs, doubts_, i == 0);
    }
    if (chosen.size() != variables.size()) {
      refuse(name.text(),
             fmt::format("it gives {}, and {} gives {}", counted(std::ssize(chosen), "variable"),
                         names[0], variables.size()),
             "name the same variables with every input");
    }
    put_in_order(chosen, names_of(chosen), variable_names);
    for (std::size_t i = 0; i < chosen.size(); ++i) {
      for (const Variable* part : chosen[i].parts) {
        Variable& variable = file->variables[part - file->variables.data()];
        variable = examined(*file, variable);
        const bool alone = chosen.size() == 1 && chosen[0].parts.size() == 1;
        scattered_ = scattered_ || variable.scattered;
        Variable own = chosen[i].column ? column_of(variable, *chosen[i].column) : variable;
        // An archive keeps a descriptor meanwhile, so the files must be few.
        if (names.size() <= 100) share_header(file, name.file, chosen[i], *part, own);
        variables[i].add(alone ? name : InputName{name.file, variable.name}, *file,
                         as_meant(*file, std::move(own), name.file, inputs));
      }
    }
    append(files_, files_behind(name.file, file.get(), inputs.memory));
  }
  for (std::size_t i = 0; i < variables.size(); ++i) {
    variables[i].finish();
    variables[i].labels.variables[0].name = variable_names[i];
    variables[i].labels.variables[0].vector = vectors[i];
  }
  collect_geometries(variables);
  adopt(variables);
  labels_.reading = inputs;
  labels_.reading.names = {first_choice};
  labels_.reading.samples = "";
  labels_.reading.memory = {};
  if (!inputs.coordinates.empty()) take_coordinates(inputs);
  take_series(inputs);
}

void FileSource::take_series(const Inputs& inputs, const Labels* model) {
  if (inputs.known.empty() && inputs.estimate.empty()) return;
  SeriesFrame frame{name_,
                    shape_.samples,
                    shape_.times,
                    {labels_.clock.calendar, labels_.clock.units, labels_.times},
                    all_samples_,
                    sample_numbers(),
                    part_starts_.back(),
                    step_origins()};
  frame.reordered = reordered_;
  for (const InputName& part :
       std::ssize(parts_) == all_samples_ ? parts_ : std::vector<InputName>())
    frame.files.push_back(part.file);
  for (const auto& [text, all] :
       {std::pair(inputs.known, &Labels::known), {inputs.estimate, &Labels::estimates}}) {
    if (text.empty()) continue;
    labels_.*all = read_series(text, frame, inputs,
                               model != nullptr ? model->*all : std::vector<Series>(), doubts_);
    append(files_, files_of_series(text, inputs));
    for (Series& each : labels_.*all) {
      for (Index sample = 0; sample < std::ssize(labels_.lengths); ++sample)
        std::fill_n(each.values.begin() + sample * shape_.times + labels_.lengths[sample],
                    shape_.times - labels_.lengths[sample], NAN);
    }
  }
}

void FileSource::take_coordinates(const Inputs& inputs) {
  const std::string& path = inputs.coordinates;
  std::vector<Message> warnings;
  for (Coordinate& each : coordinates_of_stations(inputs, station_names(labels_), warnings)) {
    std::erase_if(labels_.auxiliary, [&](const Coordinate& old) {
      return old.name == each.name && old.texts.empty();
    });
    labels_.auxiliary.push_back(std::move(each));
  }
  for (const Message& warning : warnings) doubts_.add("coordinates", warning);
  append(files_, files_behind(path, nullptr, inputs.memory));
}

void FileSource::collect_geometries(std::span<const JoinedVariable> variables) {
  const TensorPart& first = variables[0].parts[0];
  std::set<const Geometry*> seen;
  for (const JoinedVariable& variable : variables) {
    for (const TensorPart& part : variable.parts) {
      if (!part.variable().snapshots || !first.variable().snapshots) continue;
      const std::string& own = part.variable().axis_names.back();
      if (const std::string& other = first.variable().axis_names.back(); own != other) {
        refuse(part.name().text(),
               fmt::format("its values are on {}s, and those of {} on {}s", own,
                           first.name().text(), other),
               "bring all onto the same, as ParaView's Cell Data to Point Data does");
      }
      for (const auto& geometry : part.variable().geometries) {
        if (seen.insert(geometry.get()).second) geometries_.push_back(geometry);
      }
    }
  }
}

void FileSource::check_meshes(Index part, Index parts) const {
  if (geometries_.empty()) return;
  const Range own = even_share(std::ssize(geometries_) - 1, parts, part);
  require_same_places(*geometries_[0], std::span(geometries_).subspan(1 + own.begin, own.size()));
}

void FileSource::read_mesh() {
  // With other axes, the places are no longer those of the mesh.
  if (!geometries_.empty() && labels_.grid.size() == 1 && !labels_.auxiliary.empty())
    labels_.mesh = geometries_[0]->read(true).mesh;
}

void FileSource::adopt(std::vector<JoinedVariable>& variables) {
  JoinedVariable& first = variables[0];
  const std::string first_name = first.parts[0].name().text();
  shape_ = first.shape;
  axes_ = first.axes;
  picked_ = first.picked;
  all_samples_ = first.all_samples;
  segments_ = first.segments;
  reordered_ = first.reordered;
  description_ = first.description;
  for (const TensorPart& part : first.parts) {
    parts_.push_back({part.name().file, part.variable().name});
    part_starts_.push_back(part_starts_.back() + part.shape().samples * part.shape().times);
  }
  labels_ = std::move(first.labels);
  std::vector<Quantity> quantities = std::exchange(labels_.variables, {});
  for (JoinedVariable& other : std::span(variables).subspan(1)) {
    const std::string name = other.parts[0].name().text();
    if (other.shape != first.shape || other.labels.lengths != labels_.lengths) {
      refuse(name,
             fmt::format("it is {}, and {} is {}", shape_text(other.shape), first_name,
                         shape_text(first.shape)),
             "variables that are fitted together need the same places and times");
    }
    quantities.push_back(std::exchange(other.labels.variables, {})[0]);
    if (PlaceOrder order = match_places(other.labels, labels_); !order.places.empty()) {
      doubts_.add("order", reordering_text(name, first_name, order));
      const auto places = std::make_shared<const Extent>(std::move(order.places));
      for (TensorPart& part : other.parts) part.reorder(places);
    }
    for (const Message& warning : compare_labels(other.labels, labels_, name, first_name))
      doubts_.add("labels", warning);
    if (const std::string dates = first_other_time(other.labels, labels_); !dates.empty()) {
      doubts_.add(
          "times of variables",
          fmt::format(
              "{}: its times are not those of {} ({}), and steps are matched by index alone", name,
              first_name, dates));
    }
  }
  labels_.variables = std::move(quantities);
  for (JoinedVariable& each : variables)
    readers_.emplace_back(std::move(each.parts), each.shape, each.holes, std::ssize(variables));
  shape_.space *= std::ssize(readers_);
  own_ = {0, shape_.space};
}

void FileSource::order_like(const Labels& other, std::string_view other_name) {
  const std::vector<std::string> own = variable_names(labels_);
  put_in_order(readers_, own, variable_names(other));
  put_in_order(labels_.variables, own, variable_names(other));
  respell_names(labels_, other);
  PlaceOrder order = match_places(labels_, other);
  if (order.places.empty()) return;
  doubts_.add("order", reordering_text(name_, other_name, order));
  const auto places = std::make_shared<const Extent>(std::move(order.places));
  for (VariableReader& reader : readers_) reader.reorder(places);
}

void FileSource::own(Range rows) {
  own_ = rows;
  for (VariableReader& reader : readers_)
    reader.own({rows.begin / std::ssize(readers_), rows.end / std::ssize(readers_)});
}

std::vector<Index> FileSource::sample_numbers() const {
  std::vector<Index> numbers;
  numbers.reserve(shape_.samples);
  for (const Range range : picked_) {
    for (Index number = range.begin; number < range.end; ++number) numbers.push_back(number);
  }
  return numbers;
}

Extent FileSource::step_origins() const {
  if (!labels_.reading.step.empty()) return {};
  Extent origins(shape_.samples * shape_.times, -1);
  for (const auto& [part, columns, position] : segments_) {
    for (Index i = 0; i < columns.size(); ++i)
      origins[position + i] = part_starts_[part] + columns.begin + i;
  }
  return origins;
}

std::set<std::pair<std::string, Index>> FileSource::sample_origins() const {
  std::set<std::pair<std::string, Index>> origins;
  for (const auto& [part, columns, position] : segments_) {
    const std::string variable =
        fs::canonical(parts_[part].file).string() + ":" + parts_[part].variable;
    for (Index i = round_up(position, shape_.times) - position; i < columns.size();
         i += shape_.times)
      origins.emplace(variable, columns.begin + i);
  }
  return origins;
}

std::string FileSource::name() const { return name_; }

Index FileSource::cache_wanted() const {
  Index most = 0;
  for (const VariableReader& reader : readers_) most = std::max(most, reader.cache_wanted());
  return std::min(most, unlimited / 4 / std::ssize(readers_)) * std::ssize(readers_) +
         snapshot_bytes();
}

// What is known of a snapshot measures about 10 KiB, which comes out of the cache.
Index FileSource::snapshot_bytes() const { return 12 * kibibyte * std::ssize(geometries_); }

void FileSource::limit_cache(Index bytes) {
  bytes = std::max<Index>(bytes - snapshot_bytes(), bytes / 2);
  for (VariableReader& reader : readers_) reader.limit_cache(bytes / std::ssize(readers_));
}

void FileSource::read(Range rows, std::span<double> values) {
  const Index width = shape_.doubles_per_row();
  if (rows.empty()) return;
  if (rows.begin < own_.begin || rows.end > own_.end || std::ssize(values) < rows.size() * width) {
    refuse(name(),
           fmt::format("rows {}:{} are asked for, with room for {}", rows.begin, rows.end,
                       counted(std::ssize(values), "value")),
           fmt::format("this rank can read rows {}:{}, of {} each", own_.begin, own_.end, width));
  }
  const Index count = std::ssize(readers_);
  if (count == 1) {
    readers_[0].read(rows, values);
    return;
  }
  // Each variable is read a few places at a time, and dealt out to its rows.
  const Index height = std::min(ceil_div(rows.size(), count), rows_in_cache(width));
  std::vector<double> stage(height * width);
  for (Index variable = 0; variable < count; ++variable) {
    const Range all = places_among(rows, variable, count);
    for_each_piece(all, height, [&](Range places) {
      readers_[variable].read(places, stage);
      for (Index place = places.begin; place < places.end; ++place)
        std::copy_n(&stage[(place - places.begin) * width], width,
                    &values[(place * count + variable - rows.begin) * width]);
    });
  }
}

}  // namespace tqdeim::io
