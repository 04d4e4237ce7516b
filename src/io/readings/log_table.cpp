#include "io/readings/log_table.hpp"

#include <algorithm>
#include <cmath>

#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "io/dataset/selection.hpp"
#include "io/storage/kept_file.hpp"
#include "io/tables/table_files.hpp"
#include "method/basis/plan.hpp"

namespace tqdeim::io {
namespace {

/// Of those that the rows have, and that Inputs::columns picks; the others are empty.
std::vector<std::string> headings_of(const Table& table, const std::string& picked) {
  std::vector<std::string> headings = table.header;
  headings.resize(std::min(std::ssize(headings), table.columns));
  if (picked.empty()) return headings;
  std::vector<std::string> some(headings.size());
  for (const Index column : picked_by(picked, headings, table.name))
    some[column] = headings[column];
  return some;
}

/// A header of bare place numbers looks like readings.
void find_header_of_numbers(Table& table, const ReadingTarget& model) {
  if (!table.header.empty() &&
      (!table.header_is_comment || names_every_channel(table.header, model)))
    return;
  const HeldRow* row = table.first_filled_row();
  if (row == nullptr) return;
  const std::vector<std::string>& first = row->cells;
  // Readings may well equal their places, if there is only one or there are many others.
  const bool telling =
      std::ssize(first) == model.channels()
          ? model.channels() > 1 || table.rows == model.times() + 1
          : std::ranges::any_of(first, is_word) ||
                (row != &table.head.back() && std::ranges::none_of(first, has_fraction) &&
                 std::ranges::any_of(row[1].cells, has_fraction));
  const CellKind kind = kind_of_cell(first[0]);
  if (telling && kind != CellKind::date && kind != CellKind::time_of_day &&
      names_every_channel(first, model))
    table.take_first_row_as_header();
}

/// Those that may hold readings, where no header names them.
Extent columns_of_values(const Table& table, const Columns& all, Index wanted) {
  Extent columns = all.with(ColumnRole::value);
  for (Index column = table.columns - 1; column >= 0 && std::ssize(columns) < wanted; --column) {
    const bool guessed = !all.numbers_in(column).empty() &&
                         !sense_of_heading(table.heading(column)).sure &&
                         all.roles[column] != ColumnRole::value &&
                         (!is_of_the_clock(all.roles[column]) || table.heading(column) == "T");
    if (all.roles[column] == ColumnRole::padding || guessed) columns.push_back(column);
  }
  // A cell that is no number is then refused by its line.
  if (std::ssize(columns) < wanted && table.columns == wanted && table.header.empty())
    append(columns, all.with(ColumnRole::other));
  std::ranges::sort(columns);
  while (std::ssize(columns) > wanted && all.count_different(columns.back()) == 1 &&
         table.head[0].cells[columns.back()].empty())
    columns.pop_back();
  return columns;
}

/// A file for one sensor may name it in a column, or be called after it. Its headings then say at
/// most what is measured.
Extent some_channels(const Table& table, const std::vector<std::string>& headings,
                     const ReadingTarget& model) {
  Extent by_headings = columns_named(headings, model);
  const Columns all(table);
  Extent values = all.with(ColumnRole::value);
  std::erase_if(values, [&](Index column) {
    return column < std::ssize(headings) && headings[column] != table.heading(column);
  });
  std::vector<std::string> sensors{fs::path(table.name).stem()};
  for (const Index column : all.with(ColumnRole::name)) {
    if (all.count_different(column) == 1)
      sensors.insert(sensors.begin(), table.head[0].cells[column]);
  }
  for (const std::string& sensor : sensors) {
    std::vector<std::string> named(table.columns);
    for (const Index column : values) {
      const std::string variable = name_and_unit(table.heading(column)).first;
      if (std::ranges::count(model.observed_names(), variable) > 0 || values.size() == 1)
        named[column] =
            model.observed_names().size() > 1 ? fmt::format("{}:{}", sensor, variable) : sensor;
    }
    Extent columns = columns_named(named, model);
    if (std::ranges::max(columns) < 0) continue;
    if (std::ranges::max(by_headings) < 0 || by_headings == columns) return columns;
    refuse_readings(table.name,
                    fmt::format("it is for the sensor '{}', and its header names another", sensor),
                    "correct one of them");
  }
  return by_headings;
}

Extent find_channels(const Table& table, const ReadingTarget& model, const std::string& picked,
                     bool several, std::vector<Message>& warnings) {
  std::vector<std::string> headings = headings_of(table, picked);
  if (names_every_channel(headings, model)) {
    for (Index column = 0; column < std::ssize(headings); ++column) {
      if (!headings[column].empty() && name_and_unit(headings[column]).second.empty() &&
          !table.unit(column).empty())
        headings[column] += " (" + table.unit(column) + ")";
    }
    if (!names_every_channel(headings, model)) headings = headings_of(table, picked);
    return columns_by_name(table.name, headings, model, warnings);
  }
  Extent columns = columns_of_values(table, Columns(table), model.channels());
  if (std::ssize(columns) > model.channels())
    columns = columns_of_values(table, Columns(table, {}, true), model.channels());
  if (!picked.empty())
    std::erase_if(columns, [&](Index column) { return headings[column].empty(); });
  if (several) {
    Extent some = some_channels(table, headings, model);
    if (std::ranges::max(some) >= 0 || std::ssize(columns) < model.channels()) return some;
  }
  std::vector<std::string> labels;
  for (const Index column : headings.empty() ? Extent() : columns)
    labels.push_back(table.heading(column));
  try {
    check_unnamed_columns(table.name, labels, model, warnings);
  } catch (const Error& error) {
    // A comment need not be meant as a header.
    if (!table.header_is_comment || std::ssize(columns) != model.channels()) throw;
    warnings.push_back(table.name + ": if its comment is a header, " + error.cause() +
                       "; the model's order is assumed");
  }
  if (std::ssize(columns) == model.channels()) return columns;
  refuse_readings(table.name,
                  fmt::format("it has {} of {}, and the model needs {} of {}",
                              counted(table.rows, "row"), counted(std::ssize(columns), "reading"),
                              counted(model.times(), "time step"), channels_text(model.summary)),
                  fmt::format("give a column for each sensor, and head each with its place, as in "
                              "'{}', so that other columns are skipped",
                              channel_headings(model)[0]));
}

Extent without_absent(Extent columns) {
  std::erase(columns, -1);
  return columns;
}

/// Reads the times and samples of all rows.
void take_labels(const Table& table, const RowClock& clock, const Extent& sample_columns,
                 Log& log) {
  std::map<std::string, Index, bool (*)(std::string_view, std::string_view)> names(
      naturally_before);
  std::string last;
  const auto sample_of = [&](const Row& row) {
    const std::string_view cell = row.cells[sample_columns[0]];
    if (!log.samples.empty() && cell == last)
      return log.samples.emplace_back(Index{log.samples.back()});
    last = cell;
    const auto number = parse_whole(cell);
    return log.samples.emplace_back(
        names.emplace(number ? std::to_string(*number) : std::string(cell), std::ssize(names))
            .first->second);
  };
  log.times = sample_columns.empty() ? clock.read() : clock.read(sample_of);
  Extent positions(names.size());
  for (const auto& [name, number] : names) {
    positions[number] = std::ssize(log.sample_names);
    log.sample_names.push_back(name);
  }
  for (Index& sample : log.samples) sample = positions[sample];
  std::vector<std::string> guesses = table.guesses();
  if (!clock.guess().empty() && sample_columns.empty()) guesses.push_back(clock.guess());
  log.description = join(guesses);
}

Log rows_as_steps(const std::shared_ptr<Table>& table, const ReadingTarget& model,
                  const Inputs& inputs, std::vector<Message>& warnings) {
  const LogColumns columns(*table, model, inputs.columns, inputs.names.size() > 1, warnings);
  const auto clock = std::make_shared<const RowClock>(
      *table, columns.all, ClockRules{inputs.timezone, model.labels.clock});
  if (inputs.columns.empty()) columns.warn_of_skipped(*table, *clock, warnings);
  // Without times, such a row is a step without readings, unless it only stands between samples.
  const bool between = !model.takes_any_length() &&
                       (table->rows - table->empty_rows) % model.times() == 0 &&
                       table->rows % model.times() != 0;
  if (clock->kind != TimeKind::none || between) table->pass_over_empty_rows();
  Log log{table->name, table->rows};
  take_labels(*table, *clock, columns.all.with(ColumnRole::sample), log);
  log.quote = [table, clock](Index number) {
    const HeldRow row = table->row_at(number);
    return fmt::format("line {}: '{}'", row.line, clock->text(row.view()));
  };
  log.read = [table, own = columns.of_channels](const Log::Visit& visit) {
    std::vector<double> readings(own.size());
    for (Index number = 0; const Row& row : *table) {
      for (std::size_t i = 0; i < own.size(); ++i)
        readings[i] = own[i] < 0 ? NAN : table->number(row, own[i]);
      visit(number++, readings);
    }
  };
  for (const Index column :
       std::ranges::min(columns.of_channels) < 0 ? columns.of_channels : Extent())
    log.lacking.push_back(column < 0);
  return log;
}

std::vector<std::string> first_cells(const Table& table) {
  std::vector<std::string> cells;
  for (const Row& row : table) cells.push_back(text_in_cell(row.cells[0]));
  return cells;
}

Log rows_as_sensors(const Table& table, Range columns, const ReadingTarget& model,
                    const Inputs& inputs, std::vector<Message>& warnings) {
  const std::vector<std::string> labels =
      columns.begin > 0 ? first_cells(table) : std::vector<std::string>();
  Extent rows = indices_below(model.channels());
  if (names_every_channel(labels, model)) {
    rows = columns_by_name(table.name, labels, model, warnings);
  } else {
    check_unnamed_columns(table.name, labels, model, warnings);
  }
  std::vector<double> values(model.channels() * columns.size());
  for (Index number = 0; const Row& row : table) {
    const Index channel = std::ranges::find(rows, number++) - rows.begin();
    for (Index i = 0; i < columns.size(); ++i)
      values[channel * columns.size() + i] = table.number(row, columns.begin + i);
  }
  Log log{table.name, columns.size(), {}, reader_of(std::move(values), columns.size())};
  if (std::ssize(table.header) < columns.end || !is_date(table.header[columns.begin])) return log;
  // Dates in the header are read as a column.
  const auto dates = std::span(table.header).subspan(columns.begin, columns.size());
  const Table turned(
      table.name, [held = held_bytes("time\n\"" + join(dates, "\"\n\"") + "\"")] { return held; },
      TableKind::numbers, {}, '\n');
  if (turned.rows == log.rows)
    log.times = RowClock(turned, Columns(turned), {inputs.timezone, model.labels.clock}).read();
  log.quote = [texts = std::vector(dates.begin(), dates.end())](Index row) {
    return "'" + texts[row] + "'";
  };
  return log;
}

/// The columns of readings if it has a row for each sensor, and else none.
Range columns_if_turned(const Table& table, const ReadingTarget& model, const std::string& axes) {
  const std::vector<Role> roles = axes.empty() ? std::vector<Role>() : parse_axes(axes);
  const bool turned = roles == std::vector{Role::space, Role::time};
  const Message name_the_axes =
      "use " + option("axes", "time,space") + " or " + option("axes", "space,time");
  if (!roles.empty() && !turned && roles != std::vector{Role::time, Role::space})
    refuse_readings(table.name, "a table has two axes", name_the_axes);
  const bool named = names_every_channel(headings_of(table, ""), model);
  Range columns;
  if (table.rows == model.channels() && (turned || roles.empty())) {
    const Columns all(table);
    const bool labelled = is_among(table.heading(0), " sensor place ") ||
                          names_every_channel(first_cells(table), model);
    columns = {labelled || all.roles[0] != ColumnRole::value ? 1 : 0, table.columns};
    while (columns.size() > model.times() && all.numbers_in(columns.end - 1).empty()) --columns.end;
    // The shape alone cannot tell a record of another length from a table with a wrong column.
    const bool fits = columns.size() == model.times() || (turned && model.takes_any_length());
    const bool timed = std::ranges::any_of(all.roles, is_of_the_clock);
    // The times above a row for each sensor can be the numbers of places too.
    if (!fits || (!turned && (timed || (named && columns.size() == model.channels()))))
      columns = {};
  }
  if (!turned && !columns.empty() && columns.size() == model.channels()) {
    if (model.channels() == 1) return {};
    refuse_readings(table.name,
                    "it is square, so it is ambiguous whether rows are time steps or sensors",
                    name_the_axes);
  }
  if (turned && columns.empty()) {
    refuse_readings(
        table.name,
        named ? "its header names the sensors, so its rows are time steps"
              : fmt::format("it has {} of {}, and the model needs {} of {}",
                            counted(table.rows, "row"), counted(table.columns, "reading"),
                            counted(model.times(), "time step"), channels_text(model.summary)),
        "use " + option("axes", "time,space") + ", or give a row for each sensor");
  }
  return columns;
}

}  // namespace

LogColumns::LogColumns(const Table& table, const ReadingTarget& model, const std::string& picked,
                       bool several, std::vector<Message>& warnings)
    : of_channels(find_channels(table, model, picked, several, warnings)),
      all(table, without_absent(of_channels), true) {}

void LogColumns::warn_of_skipped(const Table& table, const RowClock& clock,
                                 std::vector<Message>& warnings) const {
  std::vector<std::string> skipped;
  for (Index column = 0; column < table.columns; ++column) {
    const ColumnRole role = all.roles[column];
    const bool idle =
        role == ColumnRole::padding || role == ColumnRole::counter || role == ColumnRole::sample;
    if (!idle &&
        std::ranges::count(of_channels, column) + std::ranges::count(clock.used, column) == 0)
      skipped.push_back(table.heading(column).empty() ? fmt::format("number {}", column + 1)
                                                      : table.heading(column));
  }
  if (skipped.empty()) return;
  warnings.emplace_back(fmt::format("{}: {} of no sensor skipped: {}", table.name,
                                    counted(std::ssize(skipped), "column"), first_few(skipped)));
}

void prefer_header_of_sensors(Table& table, const ReadingTarget& model) {
  for (const auto& [line, cells] : table.rivals) {
    if (names_every_channel(table.header, model) || !names_every_channel(cells, model)) continue;
    std::tie(table.header_line, table.header) = std::pair(line, cells);
    std::erase_if(table.caveats, [](const Caveat& each) { return each.kind == "head"; });
  }
}

Log log_in(const std::shared_ptr<Table>& table, const ReadingTarget& model, const Inputs& inputs,
           Index memory, std::vector<Message>& warnings) {
  if (!table->is_text)
    refuse(table->name, "it is neither text nor of a known format", "save it as CSV");
  prefer_header_of_sensors(*table, model);
  if (table->rows > 0) find_header_of_numbers(*table, model);
  if (table->rows == 0) refuse(table->name, "it holds no numbers", "check the file");
  // Placing the rows takes up to ten numbers for each.
  require_memory_to_hold(table->name, 10 * real_bytes * to_double(table->rows), memory);
  const Range turned = columns_if_turned(*table, model, inputs.axes);
  if (turned.empty() && !table->header.empty() && std::ssize(table->header) != table->columns &&
      !table->header_is_comment) {
    table->caveats.push_back(
        {fmt::format("its header has {} for {}", counted(std::ssize(table->header), "heading"),
                     counted(table->columns, "column")),
         "header"});
  }
  Log log = turned.empty() ? rows_as_steps(table, model, inputs, warnings)
                           : rows_as_sensors(*table, turned, model, inputs, warnings);
  for (const auto& caveats : {table->caveats, log.times.caveats}) {
    for (const Caveat& caveat : caveats) warnings.push_back(table->name + ": " + caveat.text);
  }
  if (const auto row = log.times.first_bad; row && log.dated()) {
    const bool of_the_calendar = log.times.calendar != Calendar::standard;
    refuse_readings(
        log.name,
        log.quote(*row) + " is no date" +
            (of_the_calendar ? " of the model's calendar " + name_of(log.times.calendar) : ""),
        "write it as 2024-02-01 06:00, or leave the row out");
  }
  if (log.times.kind == TimeKind::numbers && !inputs.resample &&
      only_count_rows(log.times.values, log.times.units))
    log.times.kind = TimeKind::counts;
  return log;
}

}  // namespace tqdeim::io
