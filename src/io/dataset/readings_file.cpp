#include "io/dataset/readings_file.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "method/basis/plan.hpp"
#include "method/option_table.hpp"

namespace tqdeim::io {
namespace {

/// The number in each label such as "17" or "place 17", or -1.
Extent numbers_in(std::span<const std::string> labels) {
  Extent numbers;
  for (const std::string& label : labels) {
    const auto digits = std::min(label.find_first_of("0123456789"), label.size());
    numbers.push_back(parse_whole(label.substr(digits)).value_or(-1));
  }
  return numbers;
}

/// Whether labels merely count, as "sensor 1", "sensor 2" and so on.
bool only_count(const Extent& numbers) {
  return !numbers.empty() && (numbers[0] == 0 || numbers[0] == 1) &&
         std::ranges::adjacent_find(numbers, [](Index a, Index b) { return b != a + 1; }) ==
             numbers.end();
}

/// Where each sensor stands among the labels, if they name just the sensors' places.
std::optional<Extent> order_by_labels(std::span<const std::string> labels,
                                      std::span<const Index> sensors) {
  const Extent places = numbers_in(labels);
  if (!std::ranges::is_permutation(places, sensors)) return std::nullopt;
  if (only_count(places) && lower_case(labels[0]).starts_with('s')) return std::nullopt;
  Extent order;
  for (const Index sensor : sensors)
    order.push_back(std::ranges::find(places, sensor) - places.begin());
  return order;
}

/// As order_by_labels, and else the order of the model. Refuses labels that speak against both.
Extent order_of_sensors(const std::string& name, std::span<const std::string> labels,
                        std::span<const Index> sensors) {
  if (auto order = order_by_labels(labels, sensors)) return *order;
  const Extent numbers = numbers_in(labels);
  Extent sorted = numbers;
  std::ranges::sort(sorted);
  const auto named = std::ranges::count_if(
      numbers, [&](Index number) { return std::ranges::count(sensors, number) > 0; });
  if (!only_count(numbers) && (2 * named >= std::ssize(sensors) || only_count(sorted))) {
    throw Error(
        Error::Code::bad_readings, name,
        fmt::format("it labels its readings {}, and the model's sensors are at the places {}",
                    join(labels), join(sensors)),
        "label each with its place, or leave the labels out and keep the model's order");
  }
  Extent order(sensors.size());
  std::iota(order.begin(), order.end(), 0);
  return order;
}

std::vector<std::string> first_column(const TextTable& table) {
  std::vector<std::string> cells;
  for (const auto& row : table.rows) cells.push_back(row.cells[0]);
  return cells;
}

/// Whether several cells are numbers that each fall below the last.
bool always_fall(std::span<const std::string> cells) {
  const auto value = [&](std::string cell) {
    std::ranges::replace(cell, ',', '.');
    return parse_number(cell).value_or(NAN);
  };
  return cells.size() > 2 && std::ranges::adjacent_find(cells, [&](const auto& a, const auto& b) {
                               return !(value(a) > value(b));
                             }) == cells.end();
}

/// Whether the first column labels the rows, with times or places, and holds no readings.
bool has_labels(const TextTable& table, std::span<const Index> sensors) {
  const std::vector<std::string> cells = first_column(table);
  if (!table.header.empty()) {
    if (order_by_labels(std::span(table.header).subspan(1), sensors)) return true;
    const std::string name = lower_case(table.header[0]);
    for (const char* start : {"time", "step", "date", "index", "t ", "t("}) {
      if (name.starts_with(start)) return true;
    }
    if (name.empty() || name == "t" || name == "sensor" || name == "place") return true;
  }
  return order_by_labels(cells, sensors).has_value();
}

/// A header of bare place numbers looks like readings, and NumPy writes its header as a comment.
TextTable with_header_of_places(TextTable table, std::span<const Index> sensors, Index times) {
  if (!table.header.empty() || table.rows.empty()) return table;
  const std::span<const std::string> comment = table.last_comment;
  // A lone reading may well equal its place.
  if ((sensors.size() > 1 || std::ssize(table.rows) == times + 1) &&
      order_by_labels(table.rows[0].cells, sensors)) {
    table.header = table.rows[0].cells;
    table.rows.erase(table.rows.begin());
  } else if (comment.size() == table.rows[0].cells.size() &&
             (order_by_labels(comment, sensors) || order_by_labels(comment.subspan(1), sensors))) {
    table.header = table.last_comment;
  }
  return table;
}

void check_sensors(const InputName& name, const ModelSummary& model) {
  const auto file = open_data_file(name.file);
  const auto found = std::ranges::find(file->variables, "sensors", &Variable::name);
  if (found == file->variables.end() || found->complex ||
      found->extent != Extent{std::ssize(model.sensors)})
    return;
  std::vector<double> places(model.sensors.size());
  file->open(*found)->read(whole_box(found->extent), places);
  if (std::ranges::equal(places, model.sensors, {}, {}, to_double)) return;
  throw Error(Error::Code::bad_readings, name.text(), "its /sensors are not those of the model",
              "sample the fields with this model");
}

}  // namespace

std::vector<double> readings_in(const TextTable& given, std::span<const Index> sensors, Index times,
                                std::string_view axes) {
  const TextTable table = with_header_of_places(given, sensors, times);
  const Index count = std::ssize(sensors);
  const Index rows = std::ssize(table.rows);
  Index columns = table.columns();
  const Index first = has_labels(table, sensors) ? 1 : 0;
  const auto fits = [&](Index down, Index across) {
    return rows == down && columns - first == across;
  };
  // Separators at the end of every line make empty columns.
  while (columns > 1 && !fits(times, count) && !fits(count, times) &&
         std::ranges::all_of(table.rows,
                             [&](const auto& row) { return row.cells[columns - 1].empty(); })) {
    --columns;
  }

  std::optional<Extent> across;
  if (std::ssize(table.header) >= columns && columns >= first) {
    across = order_by_labels(std::span(table.header).subspan(first, columns - first), sensors);
  }
  const std::vector<Role> roles = axes.empty() ? std::vector<Role>() : parse_axes(axes);
  const bool timed = across || (first == 1 && !table.header.empty() &&
                                lower_case(table.header[0]).starts_with('t'));
  const bool by_time =
      fits(times, count) && (roles.empty() || roles == std::vector{Role::time, Role::space});
  const bool by_sensor = fits(count, times) &&
                         (roles.empty() ? !timed : roles == std::vector{Role::space, Role::time});
  if (!by_time && !by_sensor) {
    throw Error(
        Error::Code::bad_readings, table.name,
        fmt::format("it has {} of {}, and the model needs {} of {}", counted(rows, "row"),
                    counted(columns - first, "reading"), counted(times, "time step"),
                    counted(count, "sensor")),
        "give a row for each time step and a column for each sensor, and call a column of times "
        "'time'");
  }
  if (by_time && by_sensor && count > 1) {
    throw Error(Error::Code::bad_readings, table.name,
                "it is square, so it is ambiguous whether rows are time steps or sensors",
                "use " + option("axes", "time,space") + " or " + option("axes", "space,time"));
  }
  const std::vector<std::string> row_labels =
      first == 1 ? first_column(table) : std::vector<std::string>();
  if (by_time && always_fall(row_labels))
    throw Error(Error::Code::bad_readings, table.name, "its times run backwards",
                "put the earliest row first");
  const std::span<const std::string> header = table.header;
  const bool headed = std::ssize(table.header) >= columns;
  const Extent order = order_of_sensors(
      table.name,
      by_time ? header.subspan(headed ? first : 0, headed ? count : 0) : std::span(row_labels),
      sensors);
  std::vector<double> readings;
  for (const Index sensor : order) {
    for (Index time = 0; time < times; ++time) {
      readings.push_back(by_time ? table.number(table.rows[time], first + sensor)
                                 : table.number(table.rows[sensor], first + time));
    }
  }
  return readings;
}

Readings read_readings_file(const Inputs& inputs, const ModelSummary& model, Index memory) {
  if (inputs.names.empty()) refuse("input", "none is given", "name a file");
  check_limits(inputs);
  const InputName name = InputName::of(inputs.names[0]);
  if (!try_data_file(name.file)) {
    if (inputs.names.size() > 1 || inputs.period > 0 || !inputs.samples.empty() ||
        model.shape.complex) {
      throw Error(Error::Code::bad_readings, name.text(), "text holds one real sample",
                  "use one file without " + option("period") + " and " + option("samples") +
                      ", or a binary format");
    }
    return {readings_in({name.text(), read_text(name.file)}, model.sensors, model.shape.times,
                        inputs.axes)};
  }
  FileSource source(inputs, "readings");
  const Shape shape = source.shape();
  if (shape.space != std::ssize(model.sensors) || shape.times != model.shape.times) {
    throw Error(
        Error::Code::bad_readings, source.name(),
        fmt::format("it has {} and {}, and the model {} and {}", counted(shape.space, "sensor"),
                    counted(shape.times, "time step"), model.sensors.size(), model.shape.times),
        "readings are (sensor, sample, time); `tqdeim sample` makes them from whole fields");
  }
  if (shape.complex != model.shape.complex) {
    throw Error(
        Error::Code::bad_readings, source.name(),
        shape.complex ? "it is complex and the model real" : "it is real and the model complex",
        "use readings of the kind that the model was fitted to");
  }
  for (const std::string& each : inputs.names) check_sensors(InputName::of(each), model);
  require_memory(source.name(), 3 * to_double(shape.space * shape.doubles_per_row()) * real_bytes,
                 memory);
  std::vector<double> readings(shape.space * shape.doubles_per_row());
  source.read(source.own_rows(), readings);
  return {std::move(readings), source.warnings()};
}

}  // namespace tqdeim::io
