#include "io/dataset/station_table.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/places.hpp"
#include "io/tables/table_files.hpp"

namespace tqdeim::io {
namespace {

std::string bare_name(std::string_view name) { return comparable_name(name_and_unit(name).first); }

/// The column that has the most of the names.
Index column_of_names(const Table& table, const std::set<std::string>& names) {
  Extent counts(table.columns);
  for (const Row& row : table) {
    for (Index column = 0; column < table.columns; ++column)
      counts[column] += names.contains(bare_name(text_in_cell(row.cells[column]))) ? 1 : 0;
  }
  return std::ranges::max_element(counts) - counts.begin();
}

}  // namespace

std::vector<std::string> station_names(const Labels& labels) {
  std::vector<std::string> numbers;
  for (const PlaceLabel& label :
       labels.grid.size() == 1 ? place_labels(labels) : std::vector<PlaceLabel>()) {
    if (!label.texts.empty()) return {label.texts.begin(), label.texts.end()};
    for (Index place = 0; label.name == labels.grid[0].name && place < labels.grid[0].size; ++place)
      numbers.push_back(label.text(place));
  }
  return numbers;
}

std::vector<Coordinate> coordinates_of_stations(const Inputs& inputs,
                                                std::span<const std::string> names,
                                                std::vector<Message>& warnings) {
  const std::string& path = inputs.coordinates;
  if (names.empty())
    refuse(option("coordinates"), "the places have no names that it could give coordinates to",
           "head each column of the data with a name");
  const std::shared_ptr<Table> table = open_table(path, TableKind::list, inputs.memory);
  if (std::ssize(table->header) < table->require_even_rows() || table->columns < 2)
    refuse(path, "it has no header above names and coordinates",
           "start it as name,lat,lon or name,x,y,z");
  for (const Caveat& caveat : table->caveats) warnings.push_back(path + ": " + caveat.text);
  std::set<std::string> wanted;
  for (const std::string& name : names) wanted.insert(bare_name(name));
  const Index key = column_of_names(*table, wanted);
  std::map<std::string, HeldRow> rows;
  for (const Row& row : *table) {
    const std::string name = text_in_cell(row.cells[key]);
    if (!wanted.contains(bare_name(name))) continue;
    const auto [first, fresh] = rows.emplace(comparable_name(name), row);
    if (!fresh && first->second.cells != HeldRow(row).cells)
      refuse(path,
             fmt::format("lines {} and {} differ for '{}', as if that station had moved",
                         first->second.line, row.line, name),
             "keep the row that holds for the data");
  }
  std::vector<const HeldRow*> own;
  for (const std::string& name : names) {
    const auto found =
        rows.find(rows.contains(comparable_name(name)) ? comparable_name(name) : bare_name(name));
    if (found == rows.end())
      refuse(path, fmt::format("it has no row for '{}'", name),
             "add one, or leave that place out with " + option("columns"));
    own.push_back(&found->second);
  }
  std::vector<Coordinate> coordinates;
  for (Index column = 0; column < table->columns; ++column) {
    const std::string& heading = table->header[column];
    const std::string known = coordinate_headed(heading);
    const auto is_text = [&](const HeldRow* row) { return !number_in_cell(row->cells[column]); };
    const Coordinate coordinate{.name = known.empty() ? name_and_unit(heading).first : known,
                                .axes = {0},
                                .units = table->unit(column)};
    if (column == key || std::ranges::count(coordinates, coordinate.name, &Coordinate::name) > 0 ||
        (known.empty() && (sense_of_heading(heading).role != ColumnRole::value ||
                           std::ranges::any_of(own, is_text))))
      continue;
    std::vector<double>& numbers = coordinates.emplace_back(coordinate).numbers;
    for (const HeldRow* row : own) numbers.push_back(table->number(row->cells[column], row->line));
  }
  if (coordinates.empty())
    refuse(path, "it has no column of coordinates", "start it as name,lat,lon or name,x,y,z");
  return coordinates;
}

}  // namespace tqdeim::io
