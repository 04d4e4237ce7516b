#include "io/lists/place_lists.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/places.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/dataset/selection.hpp"
#include "io/lists/labelled_rows.hpp"
#include "io/lists/list_array.hpp"
#include "io/tables/table_files.hpp"

namespace tqdeim::io {
namespace {

bool is_place(double value, Index places) {
  return value >= 0 && value < to_double(places) && std::floor(value) == value;
}

Index as_place(double value, Index places, const std::string& name, const std::string& where) {
  if (is_place(value, places)) return static_cast<Index>(value);
  refuse(name, fmt::format("{}: {} is no place", where, value),
         fmt::format("places are whole numbers from 0 to {}", places - 1));
}

Index place_at(const Table& table, const Row& row, Index column, Index places) {
  const double value = table.number(row, column);
  return is_place(value, places)
             ? static_cast<Index>(value)
             : as_place(value, places, table.name, fmt::format("line {}", row.line));
}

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

/// Refuses an array with a value for each place that is neither flat nor shaped like the grid.
void check_covers(const std::string& name, const Extent& extent, const Extent& grid) {
  if (product(extent) == product(grid) && !axes_differ(extent, grid)) return;
  refuse(name,
         fmt::format("it is {}, and the places are {}", extent_text(extent), extent_text(grid)),
         "give one value for each place, with the axes in the order of the data");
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

/// The shape of a table whose cells are all the values of `grid`, or else just their number.
Extent extent_of_cells(const Table& table, Index count) {
  const Extent block{table.rows, table.rows == 0 ? 0 : std::ssize(table.head[0].cells)};
  return product(block) == count ? block : Extent{count};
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
    const auto count = [&](std::string_view words) {
      return std::ranges::count_if(
          table, [&](const Row& row) { return is_among(row.cells[column], words); });
    };
    const auto unmarked = count(" 0 0.0 false no  ");
    if (unmarked == 0 || unmarked + count(" 1 1.0 true yes ") < std::ssize(places)) continue;
    if (column == marks) {
      std::vector<Index> some;
      for (auto place = places.begin(); const Row& row : table) {
        if (is_among(row.cells[column], " 1 1.0 true yes ")) some.push_back(*place);
        ++place;
      }
      return some;
    }
    const bool locates =
        heading.size() < 2 || heading.ends_with("_index") ||
        is_among(heading, " sensor row col column ") ||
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
    const std::vector<Index> listed = places_in(table, grid);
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

/// `noun` is "cost" or "weight".
std::vector<double> read_amounts(const std::string& name, const MemoryInputs& memory,
                                 const std::string& noun, const Labels& labels,
                                 std::vector<Message>& warnings) {
  if (is_area(noun + "s", name)) return area_weights(labels);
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

Table list_in(const std::string& name, const MemoryInputs& memory, std::vector<Message>& warnings) {
  Table table = *open_table(name, TableKind::list, memory);
  if (!table.is_text) refuse(name, "it is neither text nor of a known format", "save it as CSV");
  for (const Caveat& caveat : table.caveats) warnings.push_back(name + ": " + caveat.text);
  if (table.rows == 0) return table;
  const HeldRow last = table.row_at(table.rows - 1);
  if (std::ranges::any_of(last.cells,
                          [](const std::string& cell) { return is_among(cell, " total sum "); }))
    warnings.emplace_back(
        fmt::format("{}: line {} looks like a total, but is taken as an entry", name, last.line));
  return table;
}

bool is_area(const std::string& option_name, const std::string& value) {
  return option_name == "weights" && value == "area" && !fs::is_regular_file(value);
}

std::vector<Index> places_in(Table& table, const Extent& grid) {
  const Index places = product(grid);
  std::vector<Index> list;
  if (!table.header.empty() && (table.rows == 0 || is_mistyped_number(table.header[0]))) {
    refuse(table.name,
           fmt::format("'{}' is no number{}", table.header[0].substr(0, 60),
                       table.rows == 0 ? ", and none follows" : ""),
           "write one index on each line");
  }
  if (table.header.size() > 1 && table.head[0].cells.size() > 1) {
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

}  // namespace tqdeim::io

namespace tqdeim {

FitOptions read_fit_options(const Choices& choices, const Labels& labels,
                            std::vector<Message>& warnings, const MemoryInputs& memory) {
  auto options = parse_fit_options(choices);
  for_each_option(options, [&]<class T>(const Option& row, T& list) {
    for (const auto& [name, file] : choices) {
      if (name != row.name) continue;
      if constexpr (std::is_same_v<T, std::vector<Index>>)
        list = io::read_place_list(file, memory, name == "forbid", labels, warnings);
      if constexpr (std::is_same_v<T, std::vector<double>>)
        list = io::read_amounts(file, memory, name == "cost" ? name : "weight", labels, warnings);
    }
  });
  return options;
}

std::vector<std::filesystem::path> files_named(Inputs inputs, const Choices& choices) {
  for (const auto& [name, value] : choices) {
    const Option* row = option_named(name);
    if (row != nullptr && row->kind() == Option::Kind::list && !value.empty() &&
        !io::is_area(name, value))
      inputs.names.push_back(value);
  }
  std::vector<std::filesystem::path> files;
  if (!inputs.coordinates.empty())
    files = io::files_behind(inputs.coordinates, nullptr, inputs.memory);
  for (const std::string& name :
       inputs.names.empty() ? inputs.names : io::expand_patterns(inputs)) {
    const std::filesystem::path path = io::InputName::of(name, inputs.memory).file;
    append(files,
           io::files_behind(path, io::try_data_file(path, inputs.memory).get(), inputs.memory));
  }
  return files;
}

}  // namespace tqdeim
