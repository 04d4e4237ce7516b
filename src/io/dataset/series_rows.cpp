#include "io/dataset/series_rows.hpp"

#include <set>

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "io/dataset/conventions.hpp"
#include "io/dataset/file_labels.hpp"
#include "io/dataset/input_axes.hpp"
#include "io/dataset/input_variables.hpp"
#include "io/formats/cf_coordinates.hpp"
#include "io/tables/table_files.hpp"

namespace tqdeim::io {
namespace {

/// The columns that are asked for; none if that is left open.
Extent asked_columns(const Table& table, const InputName& name, std::span<const Series> usual) {
  std::vector<std::string> names;
  for (const std::string& heading : table.header) names.push_back(without_unit(heading));
  if (!name.variable.empty()) return picked_by(name.variable, names, table.name);
  return positions_in(names, names_of(usual));
}

/// The parameters of a sweep can be called as clocks or coordinates are, and rise as those do.
Extent columns_of_series(const Table& table, const Columns& all, const RowClock& clock,
                         bool row_is_sample, Doubts& doubts) {
  Extent columns;
  for (Index column = 0; column < table.columns; ++column) {
    const ColumnRole role = all.roles[column];
    if (all.numbers_in(column).empty() || role == ColumnRole::sample || role == ColumnRole::name ||
        table.heading(column).empty() ||
        (!row_is_sample && std::ranges::count(clock.used, column) > 0))
      continue;
    if (role == ColumnRole::value || role == ColumnRole::coordinate ||
        (row_is_sample && role != ColumnRole::counter)) {
      columns.push_back(column);
    } else if (role != ColumnRole::counter) {
      doubts.add("series",
                 fmt::format("{0}: its column '{1}' is taken for no series; {0}:{1} names it",
                             table.name, table.heading(column)));
    }
  }
  return columns;
}

bool is_of_runs(const Table& table, Index column) {
  return is_among(without_unit(table.heading(column)), " run case name folder file id ");
}

/// The column that has a name of its own for each input. One table may serve a whole sweep, of
/// which only some runs are the inputs.
std::optional<Index> naming_column(const Table& table, const SeriesFrame& frame) {
  for (Index column = 0; !frame.files.empty() && column < table.columns; ++column) {
    // Other numbers are often equal to the name of a folder by chance.
    if (table.kind_of(table.head[0].cells[column]) != CellKind::text &&
        !is_of_runs(table, column) &&
        (table.rows != frame.all_samples || table.rows < 3 ||
         is_among(table.heading(column), " sample ")))
      continue;
    std::set<std::string> names;
    for (const Row& row : table) {
      if (!names.insert(text_in_cell(row.cells[column])).second) break;
    }
    const auto is_named = [&](const fs::path& file) {
      return std::ranges::any_of(names, [&](const auto& name) { return likeness(file, name) > 0; });
    };
    if (std::ssize(names) == table.rows && std::ranges::all_of(frame.files, is_named))
      return column;
  }
  return std::nullopt;
}

SeriesRows rows_of_table(const InputName& name, const SeriesFrame& frame, const Inputs& inputs,
                         std::span<const Series> usual, Doubts& doubts) {
  const std::shared_ptr<Table> table =
      open_table(name.file, TableKind::numbers, inputs.memory, inputs.missing);
  if (table->rows == 0 || std::ssize(table->header) != table->columns)
    refuse(name.text(), "it is no table with a heading above each column of numbers",
           "write the name of each series in its first line");
  Extent columns = asked_columns(*table, name, usual);
  const Columns all(*table, columns);
  const RowClock clock(*table, all,
                       {inputs.timezone, Clock{frame.when.calendar, frame.when.units}});
  const bool surely_timed =
      clock.kind == TimeKind::dates || std::ranges::any_of(clock.used, [&](Index column) {
        return is_among(without_unit(table->heading(column)), " time times ");
      });
  const std::optional<Index> naming = surely_timed ? std::nullopt : naming_column(*table, frame);
  const bool row_is_sample = !surely_timed && (table->rows == frame.all_samples || naming);
  if (clock.kind != TimeKind::none) table->pass_over_empty_rows();
  if (columns.empty()) {
    columns = columns_of_series(*table, all, clock, row_is_sample, doubts);
    if (naming && is_of_runs(*table, *naming)) std::erase(columns, *naming);
  }

  SeriesRows rows{name.text()};
  for (const Index column : columns)
    rows.columns.push_back({{without_unit(table->heading(column)), table->unit(column)}});
  Extent keys = all.with(ColumnRole::sample);
  for (Index column = 0; row_is_sample && column < table->columns; ++column) {
    if (all.count_different(column) > 1 &&
        (all.numbers_in(column).empty() || all.roles[column] == ColumnRole::name))
      keys.push_back(column);
  }
  if (naming) keys = {*naming};
  rows.named = naming || (!keys.empty() && all.numbers_in(keys[0]).empty());
  for (const Row& row : *table) {
    for (std::size_t i = 0; i < columns.size(); ++i)
      rows.columns[i].values.push_back(table->number(row, columns[i]));
    if (!keys.empty()) rows.keys.push_back(text_in_cell(row.cells[keys[0]]));
  }
  RowTimes times = row_is_sample || clock.kind == TimeKind::none ? RowTimes() : clock.read();
  if (times.first_bad)
    refuse(rows.name,
           fmt::format("the time in line {} cannot be read", table->row_at(*times.first_bad).line),
           "correct it, or leave the row out");
  for (const auto& caveats : {table->caveats, times.caveats}) {
    for (const Caveat& caveat : caveats) doubts.add(caveat.kind, rows.name + ": " + caveat.text);
  }
  rows.whole_days = times.kind == TimeKind::dates && !clock.has_hours;
  if (times.kind == TimeKind::dates || times.kind == TimeKind::numbers) rows.when = times;
  return rows;
}

SeriesRows rows_of_arrays(const DataFile& file, const InputName& name, const SeriesFrame& frame,
                          const Inputs& inputs, std::span<const Series> usual, Doubts& doubts) {
  std::vector<std::string> names =
      name.variable.empty() ? names_of(usual) : split(name.variable, ',');
  const std::set<std::string> describing = describing_variables(file);
  for (const Variable& each : file.variables) {
    if (name.variable.empty() && usual.empty() && !describing.contains(each.name))
      names.push_back(each.name);
  }
  SeriesRows rows{name.text()};
  for (const std::string& wanted : names) {
    Variable variable = examined(file, choose_variable(file, {name.file, wanted}, {}));
    add_missing_codes(variable, inputs);
    const Role first_role = role_by_name(variable.axis_names.empty() ? "" : variable.axis_names[0])
                                .value_or(Role::space);
    const bool time_first =
        first_role == Role::time || (inputs.period == 0 && frame.times != frame.all_samples &&
                                     variable.extent == Extent{frame.times, frame.all_samples} &&
                                     std::ranges::min(variable.extent) > 1);
    if (variable.complex || variable.snapshots || variable.extent.empty() ||
        variable.extent.size() > 2 ||
        (variable.reversed && variable.extent.size() == 2 &&
         std::ranges::min(variable.extent) > 1) ||
        (variable.extent.size() == 2 && time_first) ||
        (!rows.columns.empty() && product(variable.extent) != rows.rows()))
      refuse(name.file.string() + ":" + wanted, "it is no series like the others",
             "give real numbers for each sample, each time, or each (sample, time) in C order");
    rows.columns.push_back(
        {{base_name(variable.name), variable.attribute("units")}, all_numbers(file, variable)});
    if (variable.extent.size() > 1 || first_role == Role::sample) continue;
    rows.when = variable.times.values.empty()
                    ? step_times_of(file, TensorPart(name, variable, {Role::time}), doubts)
                    : variable.times;
  }
  return rows;
}

}  // namespace

int likeness(const fs::path& path, const std::string& name) {
  if (path == name || std::ranges::count(path, fs::path(name)) > 0) return 2;
  return path.stem() == name ? 1 : 0;
}

SeriesRows series_rows(const InputName& name, const SeriesFrame& frame, const Inputs& inputs,
                       std::span<const Series> usual, Doubts& doubts) {
  const std::unique_ptr<DataFile> file = try_data_file(name.file, inputs.memory);
  SeriesRows rows = file ? rows_of_arrays(*file, name, frame, inputs, usual, doubts)
                         : rows_of_table(name, frame, inputs, usual, doubts);
  if (rows.columns.empty() || rows.rows() == 0)
    refuse(name.text(), "it holds no series", "name its columns, as in FILE:A,B");
  return rows;
}

}  // namespace tqdeim::io
