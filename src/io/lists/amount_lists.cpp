#include "io/lists/amount_lists.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <set>

#include "core/failure.hpp"
#include "core/places.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/lists/labelled_rows.hpp"
#include "io/lists/list_array.hpp"
#include "io/lists/list_table.hpp"
#include "io/lists/place_names.hpp"
#include "io/text/headings.hpp"

namespace tqdeim::io {
namespace {

/// Whether "1,5" on each line is one and a half. With a header of two names it is not.
bool has_decimal_commas(const Table& table, Index places) {
  if (table.separator != ',' || table.header.size() > 1 || table.rows != places) return false;
  bool counts_up = true;
  for (Index i = 0; const Row& row : table) {
    if (row.cells.size() > 2) return false;
    counts_up = counts_up && row.cells.size() == 2 && parse_number(row.cells[0]) == to_double(i++);
  }
  if (counts_up) {
    refuse(table.name, "it is ambiguous whether its commas separate columns or decimals",
           "add the header place,cost or use decimal points");
  }
  return true;
}

ListArray amounts_in_text(const std::string& name, const MemoryInputs& memory,
                          const std::string& noun, const Labels& labels,
                          std::vector<Message>& warnings) {
  const Index count = product(grid_extent(labels.grid));
  Table table = list_in(name, memory, warnings);
  if (auto amounts = amounts_beside_names(table, labels)) return {std::move(*amounts), {count}};
  Extent alike;
  const auto places =
      table.header.size() > 1 ? places_by_labels(table, labels, warnings, &alike) : std::nullopt;
  ListArray array{amounts_in(table, count, noun, places.value_or(Extent())),
                  places ? Extent{count} : extent_of_cells(table, count)};
  const bool named = std::ranges::any_of(
      labels.auxiliary, [](const Coordinate& each) { return !each.texts.empty(); });
  if (named && !places && table.header.size() > 1 && table.columns > 1 &&
      !column_named(table, {"place", "index", ""}))
    warnings.emplace_back(
        name + ": no column has the names of the places, so its rows are taken in their order");
  if (places && std::set(places->begin(), places->end()).size() < places->size()) {
    if (named && alike.empty())
      warnings.emplace_back(
          fmt::format("{}: a place has several rows, and the last gives its {}", name, noun));
    // Rows at one position may disagree, and would then hide each other.
    alike.clear();
  }
  for (std::size_t place = 0; place < alike.size(); ++place)
    array.values[place] = array.values[alike[place]];
  return array;
}

/// From a table with a column of amounts, and perhaps one of places or else `located`.
std::vector<double> amounts_in_column(Table& table, Index places, const std::string& noun,
                                      const Extent& located) {
  table.require_even_rows();
  const auto place = column_named(table, {"place", "index", ""});
  auto column = column_named(table, {noun, noun + "s"});
  if (!column && noun == "weight") column = column_named(table, {"area", "volume", "mass"});
  if (!column)
    refuse(table.name, fmt::format("it is ambiguous which column holds the {}s", noun),
           located.empty() ? fmt::format("call the columns 'place' and '{}'", noun)
                           : fmt::format("call it '{}'", noun));
  std::vector<double> amounts;
  for (const auto& row : table) amounts.push_back(table.number(row, *column));
  for (Index other = 0; located.empty() && !place && other < table.columns; ++other) {
    if (sense_of_heading(table.heading(other)).role != ColumnRole::name) continue;
    refuse(table.name,
           fmt::format("its column '{}' names places, and those of the data have no such names",
                       table.heading(other)),
           "give their flat indices in a column 'place', or leave that column out to keep the "
           "order of the rows");
  }
  if (located.empty() && !(place && std::ssize(amounts) == places)) return amounts;
  std::vector<double> placed(places, NAN);
  for (std::size_t i = 0; const Row& row : table) {
    placed[located.empty() ? place_at(table, row, *place, places) : located[i]] = amounts[i];
    ++i;
  }
  return placed;
}

}  // namespace

std::vector<double> amounts_in(Table& table, Index places, const std::string& noun,
                               const Extent& located) {
  std::vector<double> amounts;
  if ((table.header.size() > 1 && table.columns > 1) || column_named(table, {"place"})) {
    amounts = amounts_in_column(table, places, noun, located);
  } else if (has_decimal_commas(table, places)) {
    const Table joined = table.as_one_column();
    for (const Row& row : joined) amounts.push_back(joined.number(row, 0));
  } else {
    for (const auto& row : table) {
      for (Index i = 0; i < std::ssize(row.cells); ++i) {
        if (!row.cells[i].empty()) amounts.push_back(table.number(row, i));
      }
    }
  }
  if (std::ssize(amounts) != places) {
    refuse(table.name,
           fmt::format("it has {} for {}", counted(std::ssize(amounts), noun),
                       counted(places, "place")),
           "give one for each place; a table needs the header place," + noun);
  }
  return amounts;
}

std::vector<double> read_amounts(const std::string& name, const MemoryInputs& memory,
                                 const std::string& noun, const Labels& labels,
                                 std::vector<Message>& warnings) {
  const Extent grid = grid_extent(labels.grid);
  auto array = read_list_array(name, memory, warnings);
  const bool of_text = !array;
  if (array) {
    align(*array, name, labels, warnings);
  } else {
    array = amounts_in_text(name, memory, noun, labels, warnings);
  }
  check_covers(name, array->extent, grid);
  for (Index place = 0; place < std::ssize(array->values); ++place) {
    if (!std::isnan(array->values[place])) continue;
    // The areas of an ocean's cells are missing over land.
    if (noun == "weight" && !of_text) {
      array->values[place] = 0;
      continue;
    }
    refuse(name, fmt::format("place {} has no {}", place, noun),
           noun == "cost" ? "give one, or inf to forbid the place" : "give one, or 0");
  }
  return std::move(array->values);
}

}  // namespace tqdeim::io
