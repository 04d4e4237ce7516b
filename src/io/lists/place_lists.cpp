#include "io/lists/place_lists.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/places.hpp"
#include "core/text.hpp"
#include "io/lists/labelled_rows.hpp"
#include "io/lists/list_array.hpp"
#include "io/lists/list_table.hpp"

namespace tqdeim::io {
namespace {

/// As O5 or l2, which would pass for a header.
bool is_mistyped_number(const std::string& word) {
  return word.size() > 1 && word.find_first_not_of("0123456789OoIl") == std::string::npos;
}

/// Refuses several rows of equal length that could mean something else than a list of indices.
void check_plain_list(const Table& table, const Extent& grid) {
  const auto all_rows = [&](const auto& test) {
    return table.rows > 1 && std::ranges::all_of(table, test);
  };
  if (table.separator == ',' && all_rows([](const auto& row) {
        return row.cells.size() == 2 && parse_number(row.cells[1]) == 0;
      })) {
    refuse(table.name, "it is ambiguous whether its commas separate places or decimals",
           "write one whole number on each line");
  }
  if (grid.size() > 1 && all_rows([&](const auto& row) {
        return row.cells.size() == grid.size() && !row.cells.back().empty();
      })) {
    refuse(table.name,
           "it is ambiguous whether a line is several places or the grid indices of one",
           "write one flat C-order index on each line");
  }
}

/// Splits "3 17" in a list that has commas elsewhere.
void append_cell(std::vector<Index>& list, const Table& table, Index line, std::string_view cell,
                 Index places) {
  const std::vector<std::string> ends = split(cell, ':');
  if (ends.size() != 2) {
    for (const std::string& word : split(cell, ' ')) {
      if (!word.empty()) list.push_back(place_at(table, {line, {word}}, 0, places));
    }
    return;
  }
  const Index begin = place_at(table, {line, {ends[0], ends[1]}}, 0, places);
  const Index end = place_at(table, {line, {ends[0], ends[1]}}, 1, places + 1);
  if (end <= begin)
    refuse(table.name, fmt::format("line {}: {} holds no place", line, cell),
           "a range ends before its second number");
  for (Index place = begin; place < end; ++place) list.push_back(place);
}

/// A list of indices has no reason to repeat 0 and 1, so such values mark places.
bool is_mask(std::span<const double> values) {
  return values.size() > 2 &&
         std::ranges::all_of(values, [](double value) { return value == 0 || value == 1; });
}

std::vector<double> without_nan(std::vector<double> marks) {
  std::ranges::replace_if(marks, [](double value) { return std::isnan(value); }, 0);
  return marks;
}

bool has_headed_columns(const Table& table) {
  return table.header.size() > 1 && table.head[0].cells.size() > 1;
}

/// Of the places of a table's rows, those that a column such as "keep" or "mask" marks.
std::vector<Index> marked_places(const Table& table, std::vector<Index> places,
                                 const Labels& labels, std::vector<Message>& warnings) {
  if (table.header.size() < 2 || std::ssize(places) != table.rows) return places;
  const auto marks =
      column_named(table, {"keep", "kept", "forbid", "forbidden", "mask", "flag", "0"});
  const std::vector<PlaceLabel> known = place_labels(labels);
  for (Index column = 0; column < std::min(table.columns, std::ssize(table.header)); ++column) {
    const std::string& heading = table.header[column];
    const auto is_unmarked = [&](const Row& row) {
      return parse_number(row.cells[column]) == 0.0 || is_among(row.cells[column], " false no  ");
    };
    const auto is_marked = [&](const Row& row) {
      return parse_number(row.cells[column]) == 1.0 || is_among(row.cells[column], " true yes ");
    };
    const auto unmarked = std::ranges::count_if(table, is_unmarked);
    if (unmarked == 0 || unmarked + std::ranges::count_if(table, is_marked) < std::ssize(places))
      continue;
    if (column == marks) {
      std::vector<Index> some;
      for (auto place = places.begin(); const Row& row : table) {
        if (is_marked(row)) some.push_back(*place);
        ++place;
      }
      return some;
    }
    const bool locates =
        heading.size() < 2 || heading.ends_with("_index") ||
        is_among(heading, " sensor place index row col column ") ||
        std::ranges::any_of(
            known, [&](const PlaceLabel& label) { return label.is_called(heading); });
    if (!locates && !marks && unmarked < std::ssize(places))
      warnings.emplace_back(fmt::format(
          "{}: every row counts, whatever its '{}' says; call that column 'mask' to heed it",
          table.name, heading));
  }
  return places;
}

/// What is forbidden by its coordinates is every place that has them. Of those, one is kept.
std::vector<Index> with_those_alike(std::vector<Index> places, const Extent& alike, bool forbidding,
                                    const Table& table, const Labels& labels,
                                    std::vector<Message>& warnings) {
  if (alike.empty()) return places;
  std::vector<bool> listed(alike.size());
  for (const Index place : places) listed[alike[place]] = true;
  const std::vector<PlaceLabel> all = place_labels(labels);
  double slack = 0;
  for (const PlaceLabel& label : all) slack = std::max(slack, label.slack());
  for (Index place = 0; place < std::ssize(alike); ++place) {
    if (alike[place] == place || !listed[alike[place]]) continue;
    const auto tells_them_apart = [&](const PlaceLabel& label) {
      return !label.numbers.empty() &&
             std::abs(label.number(place) - label.number(alike[place])) > slack;
    };
    if (forbidding) {
      places.push_back(place);
    } else if (std::ranges::any_of(all, tells_them_apart)) {
      warnings.emplace_back(
          fmt::format("{}: its coordinates fit both place {} and place {}, and the first is taken",
                      table.name, alike[place], place));
      break;
    }
  }
  return places;
}

}  // namespace

std::vector<Index> places_in(Table& table, const Extent& grid) {
  const Index places = product(grid);
  std::vector<Index> list;
  if (!table.header.empty() && (table.rows == 0 || is_mistyped_number(table.header[0]))) {
    refuse(table.name,
           fmt::format("'{}' is no number{}", table.header[0].substr(0, 60),
                       table.rows == 0 ? ", and none follows" : ""),
           "write one index on each line");
  }
  if (has_headed_columns(table)) {
    table.require_even_rows();
    const auto column = column_named(table, {"place", "index"});
    if (!column)
      refuse(table.name, "it is ambiguous which column holds the places",
             "call that column 'place', or name the columns after the data's coordinates");
    for (const auto& row : table) list.push_back(place_at(table, row, *column, places));
    return list;
  }
  check_plain_list(table, grid);
  for (const auto& row : table) {
    for (const std::string_view cell : row.cells) append_cell(list, table, row.line, cell, places);
  }
  return list;
}

std::vector<Index> read_place_list(const std::string& name, const MemoryInputs& memory,
                                   bool forbidding, const Labels& labels,
                                   std::vector<Message>& warnings) {
  const Extent grid = grid_extent(labels.grid);
  auto array = read_list_array(name, memory, warnings);
  if (!array) {
    Table table = list_in(name, memory, warnings);
    if (Extent alike; auto places = places_by_labels(table, labels, warnings, &alike))
      return with_those_alike(marked_places(table, *places, labels, warnings), alike, forbidding,
                              table, labels, warnings);
    std::vector<Index> listed = places_in(table, grid);
    if (has_headed_columns(table))
      listed = marked_places(table, std::move(listed), labels, warnings);
    array = {{listed.begin(), listed.end()}, {std::ssize(listed)}};
    if (is_mask(array->values)) array->extent = extent_of_cells(table, std::ssize(listed));
  } else if (is_mask(without_nan(array->values))) {
    align(*array, name, labels, warnings);
    array->values = without_nan(std::move(array->values));
  }
  const bool mask = is_mask(array->values);
  if (mask) check_covers(name, array->extent, grid);
  if (!mask && array->extent.size() > 1) {
    refuse(name, fmt::format("it is {}, neither a list nor a mask", extent_text(array->extent)),
           "give flat C-order indices, or just 0 or 1 for each place");
  }
  std::vector<Index> list;
  for (Index i = 0; i < std::ssize(array->values); ++i) {
    const double value = array->values[i];
    if (!mask) list.push_back(as_place(value, product(grid), name, fmt::format("entry {}", i)));
    if (mask && value == 1) list.push_back(i);
  }
  if (list.empty()) warnings.emplace_back(name + ": it lists no place");
  return list;
}

}  // namespace tqdeim::io
