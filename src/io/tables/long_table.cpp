#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/place_order.hpp"
#include "core/sizes.hpp"
#include "io/tables/table_files.hpp"

namespace tqdeim::io {
namespace {

/// Where the values of each row belong.
struct LongRows {
  std::vector<std::int32_t> steps;
  std::vector<std::int32_t> places;  ///< -1 for a station that is left out
};

/// Rows of one station and time are averaged.
class LongArray final : public Array {
 public:
  LongArray(std::shared_ptr<Table> table, std::shared_ptr<const LongRows> rows, Index column)
      : table_(std::move(table)), rows_(std::move(rows)), column_(column) {}

  void read(const Box& box, std::span<double> values) override {
    std::ranges::fill(values, NAN);
    std::map<Index, double> counts;  // of those with several
    std::size_t number = 0;
    for (const Row& row : *table_) {
      const Index step = rows_->steps[number];
      const Index place = rows_->places[number++];
      const double value =
          box[0].contains(step) && box[1].contains(place) ? table_->number(row, column_) : NAN;
      if (std::isnan(value)) continue;
      const Index at = (step - box[0].begin) * box[1].size() + place - box[1].begin;
      values[at] = std::isnan(values[at])
                       ? value
                       : values[at] + (value - values[at]) / ++counts.emplace(at, 1).first->second;
    }
  }

 private:
  std::shared_ptr<Table> table_;
  std::shared_ptr<const LongRows> rows_;
  Index column_;
};

/// The first column of each coordinate.
Extent coordinate_columns(const Table& table) {
  std::map<std::string, Index> first;
  for (Index column = 0; column < std::ssize(table.header); ++column)
    first.emplace(coordinate_headed(table.header[column]), column);
  Extent found;
  for (const char* name : {"x", "y", "z", "lat", "lon"}) {
    if (first.contains(name)) found.push_back(first[name]);
  }
  return found;
}

/// Numbers the stations in the order of their first rows, and notes their names and positions.
class Stations {
 public:
  Stations(const Table& table, const Columns& columns, const Extent& keys)
      : table_(table), keys_(keys) {
    named_ = columns.roles[keys[0]] == ColumnRole::name;
    // A field may be called X, but then it changes at each station.
    for (const Index column : coordinate_columns(table)) {
      if (named_ && columns.roles[column] != ColumnRole::coordinate &&
          columns.count_different(column) > columns.count_different(keys[0]))
        continue;
      position_columns.push_back(column);
      labels.auxiliary.push_back({.name = coordinate_headed(table.header[column]),
                                  .axes = {0},
                                  .units = table.unit(column)});
    }
  }

  Labels labels;
  Extent position_columns;
  std::vector<std::string> names;
  std::vector<Caveat> caveats;

  Index number_of(const Row& row) {
    std::string key;
    for (const Index column : keys_)
      key += named_ ? text_in_cell(row.cells[column]) : fmt::format("{} ", position(row, column));
    if (key.empty())
      refuse(table_.name, fmt::format("line {} names no station", row.line),
             "name it, or leave the row out");
    const auto [found, fresh] = numbers_.emplace(key, std::ssize(names));
    if (fresh) names.push_back(key);
    for (std::size_t i = 0; i < position_columns.size(); ++i) {
      const double now = position(row, position_columns[i]);
      Coordinate& coordinate = labels.auxiliary[i];
      double& before =
          fresh ? coordinate.numbers.emplace_back(now) : coordinate.numbers[found->second];
      if (std::isnan(before)) before = now;
      // Some tens of metres on the globe, by which a receiver jitters.
      const double slack = coordinate.name.size() > 1 ? 5e-4 : 1e-5 * std::abs(before);
      if (std::abs(now - before) > slack && caveats.empty())
        caveats.push_back({fmt::format("line {}: the station '{}' has moved, from {} {} to {}; its "
                                       "values are taken as those of one place",
                                       row.line, key, coordinate.name, before, now),
                           "moved"});
    }
    return found->second;
  }

  /// Keeps only some, and gives the new number of each old one, or -1.
  Extent keep(const std::string& patterns) {
    Extent kept = indices_below(std::ssize(names));
    if (!patterns.empty()) kept = picked_by(patterns, names, table_.name);
    if (named_)
      labels.auxiliary.insert(labels.auxiliary.begin(),
                              {.name = "name", .axes = {0}, .texts = names});
    Extent numbers(names.size(), -1);
    for (Index i = 0; i < std::ssize(kept); ++i) numbers[kept[i]] = i;
    for (Coordinate& each : labels.auxiliary) pick_entries(each, kept);
    return numbers;
  }

 private:
  static double position(const Row& row, Index column) {
    return number_in_cell(row.cells[column]).value_or(NAN);
  }

  const Table& table_;
  const Extent& keys_;
  bool named_ = false;
  std::map<std::string, Index> numbers_;
};

/// Leaves the different times of the stations that are kept, and gives each row its step.
void find_steps(std::vector<double>& times, LongRows& rows) {
  std::vector<double> steps;
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (rows.places[row] >= 0) steps.push_back(times[row]);
  }
  steps = distinct(std::move(steps));
  for (const double time : times)
    rows.steps.push_back(
        narrow<std::int32_t>(std::ranges::lower_bound(steps, time) - steps.begin()));
  times = std::move(steps);
}

/// Some long tables have a row for each quantity too, and name its unit in a column.
void take_quantity(const Table& table, const Columns& columns, Variable& variable) {
  for (const Index column : columns.with(ColumnRole::other)) {
    const std::string heading = lower_case(table.header[column]);
    const bool of_units = heading.starts_with("unit");
    if (!of_units && !heading.starts_with("param") &&
        !is_among(heading, " variable quantity metric measurement pollutant element _field "))
      continue;
    if (columns.count_different(column) > 1) {
      variable.caveats.push_back({fmt::format("its rows differ in their '{}', but are all taken as "
                                              "one quantity; keep those of one",
                                              table.header[column]),
                                  "mixed"});
    } else if (of_units) {
      variable.attributes["units"] = table.head[0].cells[column];
    }
  }
}

void warn_of_repeats(const Table& table, const LongRows& rows, Variable& variable) {
  std::vector<bool> seen(product(variable.extent));
  Extent repeats;
  for (Index row = 0; row < table.rows; ++row) {
    if (rows.places[row] < 0) continue;
    auto cell = seen[rows.steps[row] * variable.extent[1] + rows.places[row]];
    if (cell) repeats.push_back(row);
    cell = true;
  }
  if (repeats.empty()) return;
  variable.caveats.push_back(
      {fmt::format(
           "{} the station and time of an earlier one, first in line {}; their values are averaged",
           counted(std::ssize(repeats), "row") + (repeats.size() == 1 ? " repeats" : " repeat"),
           table.row_at(repeats[0]).line),
       "repeats"});
}

}  // namespace

Extent station_columns(const Table& table, const Columns& columns, const RowClock& clock,
                       bool named) {
  if (clock.kind == TimeKind::none || table.header.empty()) return {};
  const auto count_different = [&](const Extent& some) {
    std::set<std::vector<std::string_view>> seen;
    for (const HeldRow& row : columns.specimen) {
      std::vector<std::string_view> cells;
      for (const Index column : some) cells.emplace_back(row.cells[column]);
      seen.insert(cells);
    }
    return std::ssize(seen);
  };
  const Index rows = std::ssize(columns.specimen);
  const Index times = count_different(clock.used);
  if (times == 1) return {};
  std::vector<double> order;
  for (const HeldRow& row : columns.specimen) {
    const std::optional<Date> date =
        clock.kind == TimeKind::dates ? clock.date(row.view(), DayOrder::day_first) : std::nullopt;
    order.push_back(date ? time_of(*date, Calendar::standard).value_or(NAN)
                         : clock.number(row.view()));
  }
  const bool recurring = times < rows || !(std::ranges::is_sorted(order) ||
                                           std::ranges::is_sorted(order, std::greater()));
  if (clock.kind == TimeKind::counts && !recurring) return {};
  Extent names = columns.with(ColumnRole::name);
  // An id that rises throughout numbers the rows.
  std::erase_if(names, [&](Index column) {
    return rises(columns.numbers_in(column)) && columns.count_different(column) == rows;
  });
  if (!names.empty()) {
    const Index key = std::ranges::max(names, {}, [&](Index column) {
      return std::pair(columns.count_different(column), columns.numbers_in(column).empty());
    });
    const Index stations = columns.count_different(key);
    if (stations > 1 ? recurring || 2 * stations <= rows : named) return {key};
  }
  const Extent positions = coordinate_columns(table);
  const bool placed = positions.size() > 1 || (named && !positions.empty());
  return placed && recurring && count_different(positions) > 1 &&
                 (named || times < rows || count_different(positions) < rows)
             ? positions
             : Extent();
}

std::unique_ptr<DataFile> long_table(const std::shared_ptr<Table>& table, const Columns& columns,
                                     const RowClock& clock, const Extent& station_columns,
                                     const Inputs& inputs) {
  for (const Index column : columns.with(ColumnRole::sample)) {
    if (columns.count_different(column) > 1 &&
        columns.count_different(column) < std::ssize(columns.specimen))
      refuse(table->name, "it has a row for each station and time, and several samples",
             "give each sample a file of its own");
  }
  table->pass_over_empty_rows();
  Stations stations(*table, columns, station_columns);
  auto rows = std::make_shared<LongRows>();
  RowTimes times = clock.read([&](const Row& row) {
    return rows->places.emplace_back(narrow<std::int32_t>(stations.number_of(row)));
  });
  const Extent numbers = stations.keep(inputs.columns);
  for (std::int32_t& place : rows->places) place = narrow<std::int32_t>(numbers[place]);
  Variable common = series_in(*table, clock, std::move(times), stations.labels);
  find_steps(common.times.values, *rows);
  common.extent = {std::ssize(common.times.values), std::ranges::max(numbers) + 1};
  if (product(common.extent) > 1000 * table->rows + mebibyte) {
    refuse(table->name,
           fmt::format("its {} have {} among only {}", counted(common.extent[1], "station"),
                       counted(common.extent[0], "time"), counted(table->rows, "row")),
           "round the times, so that the stations share them");
  }
  // Each read goes through all rows.
  common.chunk = common.extent;
  common.scattered = true;
  common.guesses.push_back(
      fmt::format("a row for each '{}' and time", table->header[station_columns[0]]));
  append(common.caveats, stations.caveats);
  take_quantity(*table, columns, common);
  warn_of_repeats(*table, *rows, common);
  auto file = std::make_unique<TableFile>();
  file->format = "CSV long table";
  for (const Index column : columns.with(ColumnRole::value)) {
    if (std::ranges::count(stations.position_columns, column) > 0) continue;
    Variable& variable = file->variables.emplace_back(common);
    variable.name = name_and_unit(table->header[column]).first;
    variable.other_names = {table->header[column], variable.name};
    std::ranges::replace(variable.name, '/', '_');
    if (!table->unit(column).empty()) variable.attributes["units"] = table->unit(column);
    variable.reopen = [table, rows, column] {
      return std::make_unique<LongArray>(table, rows, column);
    };
  }
  return file;
}

}  // namespace tqdeim::io
