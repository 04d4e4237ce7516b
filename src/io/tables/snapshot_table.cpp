#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "io/formats/vectors.hpp"
#include "io/tables/table_files.hpp"

namespace tqdeim::io {
namespace {

/// The vector and the component that a name such as U:0 (ParaView) or Velocity[i] (STAR-CCM+)
/// stands for; -1 if it is none.
std::pair<std::string, Index> as_component(const std::string& name) {
  const std::size_t size = name.size();
  if (size > 3 && name[size - 3] == '[' && name.ends_with(']')) {
    for (const std::string_view letters : {"ijk", "XYZ"}) {
      if (const std::size_t at = letters.find(name[size - 2]); at != std::string_view::npos)
        return {name.substr(0, size - 3), static_cast<Index>(at)};
    }
  }
  if (size > 2 && name[size - 2] == ':' && name.back() >= '0' && name.back() <= '9')
    return {name.substr(0, size - 2), name.back() - '0'};
  return {name, -1};
}

class ColumnArray final : public Array {
 public:
  ColumnArray(std::shared_ptr<Table> table, Index column)
      : table_(std::move(table)), column_(column) {}

  void read(const Box& box, std::span<double> values) override {
    auto next = values.begin();
    for (const Row& row : table_->some(box[0])) *next++ = table_->number(row, column_);
  }

 private:
  std::shared_ptr<Table> table_;
  Index column_;
};

/// The columns of coordinates and names, each with an empty Coordinate.
using LabelColumns = std::vector<std::pair<Index, Coordinate>>;

LabelColumns label_columns(const Table& table) {
  LabelColumns columns;
  const auto heading = [&](Index column) { return table.header[column]; };
  const auto rank = [&](Index column) {
    // Fields may be called X or Y too, so ParaView's own columns go first.
    const std::string name = lower_case(heading(column));
    return name.starts_with("points") ? 0 : name_and_unit(name).first.size() == 1 ? 1 : 2;
  };
  for (const char* wanted : {"x", "y", "z", "lat", "lon", "name"}) {
    Extent found;
    for (Index column = 0; column < std::ssize(table.header); ++column) {
      const bool names = is_among(heading(column), " name station site id label ");
      if ((names ? "name" : coordinate_headed(heading(column))) == wanted) found.push_back(column);
    }
    if (found.empty()) continue;
    const Index column = std::ranges::min(found, {}, rank);
    columns.emplace_back(
        column,
        Coordinate{.name = wanted, .axes = {0}, .units = name_and_unit(heading(column)).second});
  }
  return columns;
}

constexpr const char* one_file_for_each_step =
    "give a file for each step, as ParaView's Write Timesteps Separately does, or a column for "
    "each place and name no column, or columns 'time' and 'station'";

/// ParaView can write all steps into one table, with nothing to tell them apart.
void refuse_if_repeating(const Table& table, const Labels& labels) {
  for (Index period = 2; labels.auxiliary.size() > 1 && 2 * period <= table.rows; ++period) {
    const auto repeats = [&](const Coordinate& each) {
      return each.texts.empty()
                 ? std::equal(each.numbers.begin() + period, each.numbers.end(),
                              each.numbers.begin())
                 : std::equal(each.texts.begin() + period, each.texts.end(), each.texts.begin());
    };
    if (table.rows % period == 0 && std::ranges::all_of(labels.auxiliary, repeats))
      refuse(table.name,
             fmt::format("its places repeat after {} rows, so it is no snapshot", period),
             one_file_for_each_step);
  }
}

Labels labels_in(const Table& table, LabelColumns columns) {
  if (columns.empty()) return {};
  for (const Row& row : table) {
    for (auto& [column, label] : columns) {
      if (label.name == "name") {
        label.texts.push_back(text_in_cell(row.cells[column]));
      } else {
        label.numbers.push_back(table.number(row, column));
      }
    }
  }
  Labels labels;
  for (auto& [column, label] : columns) labels.auxiliary.push_back(std::move(label));
  refuse_if_repeating(table, labels);
  return labels;
}

/// That of its clock, on which the first and the last row must agree.
StepTimes time_of_snapshot(const Table& table, const RowClock& clock) {
  const bool of_paraview =
      clock.kind == TimeKind::counts && table.heading(clock.used[0]) == "TimeStep";
  const HeldRow& first = table.head[0];
  const auto is_sure = [&](Index column) { return sense_of_heading(table.heading(column)).sure; };
  if (clock.kind == TimeKind::none || (clock.kind == TimeKind::counts && !of_paraview)) return {};
  if (const HeldRow last = table.row_at(table.rows - 1);
      clock.text(first.view()) != clock.text(last.view())) {
    if (std::ranges::none_of(clock.used, is_sure)) return {};
    refuse(table.name,
           fmt::format("lines {} and {} have different times, so it is no snapshot", first.line,
                       last.line),
           one_file_for_each_step);
  }
  if (clock.kind == TimeKind::dates) {
    const RowTimes times = clock.read();
    return times.first_bad || !times.caveats.empty()
               ? StepTimes()
               : StepTimes{times.calendar, "", {times.values[0]}, times.zoned};
  }
  const double time = clock.number(first.view());
  return std::isfinite(time) && is_sure(clock.used[0])
             ? StepTimes{Calendar::none, clock.units, {time}}
             : StepTimes();
}

}  // namespace

bool looks_like_a_snapshot(const Table& table) {
  const auto is_of_an_export = [](const std::string& heading) {
    const auto [vector, component] = as_component(name_and_unit(heading).first);
    return heading == "Cell Type" || heading.starts_with("vtk") ||
           (component == 0 && !parse_number(vector));
  };
  if (std::ranges::any_of(table.header, is_of_an_export)) return true;
  // One place of a record may well be called X.
  const LabelColumns columns = label_columns(table);
  return std::ranges::count_if(columns,
                               [](const auto& each) { return each.second.name != "name"; }) > 1;
}

std::unique_ptr<DataFile> snapshot_table(const std::shared_ptr<Table>& table,
                                         const RowClock& clock) {
  if (table->header.empty())
    refuse(table->name, "it has no header, so no column can be named",
           "give it one, or name no column");
  auto file = std::make_unique<TableFile>();
  file->format = "CSV snapshot";
  const LabelColumns labels = label_columns(*table);
  const auto geometry = std::make_shared<const Geometry>(
      Geometry{table->name, [=](bool /*with_mesh*/) { return labels_in(*table, labels); }});
  const StepTimes time = time_of_snapshot(*table, clock);
  std::map<std::string, Index> components;
  for (const std::string& heading : table->header) {
    if (const auto [vector, component] = as_component(name_and_unit(heading).first); component >= 0)
      components[vector] = std::max(components[vector], component + 1);
  }
  for (Index column = 0; column < table->columns; ++column) {
    const std::string& heading = table->header[column];
    const auto is_text = [&](const HeldRow& row) {
      return table->kind_of(row.cells[column]) > CellKind::number;
    };
    if (heading.empty() || std::ranges::all_of(table->head, is_text)) continue;
    std::string name = name_and_unit(heading).first;
    std::ranges::replace(name, '/', '_');
    const auto [vector, component] = as_component(name);
    const bool in_vector = component >= 0 && components[vector] > 1;
    Variable& variable = file->variables.emplace_back();
    variable.name = in_vector ? component_name(vector, component, components[vector]) : name;
    variable.extent = {table->rows};
    variable.type = "text";
    variable.axis_names = {"point"};
    variable.attributes["units"] = table->unit(column);
    variable.caveats = table->caveats;
    variable.guesses = table->guesses();
    variable.other_names = {heading, name};
    variable.vector = in_vector ? vector : "";
    variable.describing =
        std::ranges::count(labels, column, &LabelColumns::value_type::first) > 0 ||
        (!time.values.empty() && std::ranges::count(clock.used, column) > 0) ||
        heading.starts_with("vtk") || heading == "Cell Type" || heading == "TimeStep";
    variable.snapshots = true;
    variable.geometries = {geometry};
    variable.times = time;
    variable.reopen = [table, column] { return std::make_unique<ColumnArray>(table, column); };
  }
  return file;
}

}  // namespace tqdeim::io
