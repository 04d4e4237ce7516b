#include "io/dataset/place_lists.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/dataset/file_source.hpp"
#include "io/dataset/input_axes.hpp"
#include "io/text/list_warnings.hpp"

namespace tqdeim::io {
namespace {

std::optional<Index> column_named(const TextTable& table,
                                  std::initializer_list<std::string_view> names) {
  // In "cost #2024", what follows the word is a remark.
  const auto heading = [](std::string_view cell) {
    return lower_case(trim(cell.substr(0, cell.find('#', 1))));
  };
  for (const std::string_view name : names) {
    const auto found = std::ranges::find(table.header, name, heading);
    if (found != table.header.end() && found - table.header.begin() < table.columns())
      return found - table.header.begin();
  }
  return std::nullopt;
}

Index as_place(double value, Index places, const std::string& name, const std::string& where) {
  if (value >= 0 && value < to_double(places) && std::floor(value) == value)
    return static_cast<Index>(value);
  refuse(name, fmt::format("{}: {} is no place", where, value),
         fmt::format("places are whole numbers from 0 to {}", places - 1));
}

Index place_at(const TextTable& table, const TextTable::Row& row, Index column, Index places) {
  return as_place(table.number(row, column), places, table.name, fmt::format("line {}", row.line));
}

/// As O5 or l2, which would pass for a header.
bool is_mistyped_number(const std::string& word) {
  return word.size() > 1 && word.find_first_not_of("0123456789OoIl") == std::string::npos;
}

/// Refuses several rows of equal length that could mean something else than a list of indices.
void check_plain_list(const TextTable& table, const Extent& grid) {
  const auto all_rows = [&](const auto& test) {
    return table.rows.size() > 1 && std::ranges::all_of(table.rows, test);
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
void append_cell(std::vector<Index>& list, const TextTable& table, Index line,
                 const std::string& cell, Index places) {
  const std::vector<std::string> ends = split(cell, ':');
  if (ends.size() != 2) {
    for (const std::string& word : split(cell, ' ')) {
      if (!word.empty()) list.push_back(place_at(table, {line, {word}}, 0, places));
    }
    return;
  }
  const Index begin = place_at(table, {line, ends}, 0, places);
  const Index end = place_at(table, {line, ends}, 1, places + 1);
  if (end <= begin)
    refuse(table.name, fmt::format("line {}: {} holds no place", line, cell),
           "a range ends before its second number");
  for (Index place = begin; place < end; ++place) list.push_back(place);
}

/// Whether "1,5" on each line is one and a half. With a header of two names it is not.
bool has_decimal_commas(const TextTable& table, Index places) {
  if (table.separator != ',' || table.header.size() > 1 || std::ssize(table.rows) != places)
    return false;
  bool counts_up = true;
  for (Index i = 0; i < places; ++i) {
    const auto& cells = table.rows[i].cells;
    if (cells.size() > 2) return false;
    counts_up = counts_up && cells.size() == 2 && parse_number(cells[0]) == to_double(i);
  }
  if (counts_up) {
    refuse(table.name, "it is ambiguous whether its commas separate columns or decimals",
           "add the header place,cost or use decimal points");
  }
  return true;
}

struct ListArray {
  std::vector<double> values;  ///< in C order
  Extent extent;
};

/// Nothing if the file is text.
std::optional<ListArray> read_array(const std::string& name, std::vector<Message>& warnings) {
  const InputName input = InputName::of(name);
  const auto file = try_data_file(input.file);
  if (!file) return std::nullopt;
  const Variable& variable = choose_variable(*file, input, "sensors");
  if (variable.complex || product(variable.extent) > 4 * gibibyte)
    refuse(name, "it is no list of real numbers", "check the variable");
  FileSource source({{name}, axes_text(std::vector(variable.extent.size(), Role::space))},
                    "sensors");
  std::ranges::copy(source.warnings(), std::back_inserter(warnings));
  ListArray array{std::vector<double>(source.shape().space), variable.shown_extent()};
  source.read(source.own_rows(), array.values);
  std::erase(array.extent, 1);
  return array;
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

/// The shape of a table whose cells are all the values of `grid`, or else just their number.
Extent extent_of_cells(const TextTable& table, Index count) {
  const Extent block{std::ssize(table.rows),
                     table.rows.empty() ? 0 : std::ssize(table.rows[0].cells)};
  return product(block) == count ? block : Extent{count};
}

std::vector<Index> read_place_list(const std::string& name, const Extent& grid,
                                   std::vector<Message>& warnings) {
  auto array = read_array(name, warnings);
  if (!array) {
    const TextTable table(name, read_text(name));
    std::ranges::copy(list_warnings(table), std::back_inserter(warnings));
    const std::vector<Index> listed = places_in(table, grid);
    array = {{listed.begin(), listed.end()}, {std::ssize(listed)}};
    if (is_mask(array->values)) array->extent = extent_of_cells(table, std::ssize(listed));
  }
  const bool mask = is_mask(array->values);
  if (mask) check_covers(name, array->extent, grid);
  if (!mask && array->extent.size() > 1) {
    refuse(name, fmt::format("it is {}, neither a list nor a mask", extent_text(array->extent)),
           "give flat C-order indices, or 0 or 1 for each place");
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

std::vector<double> read_cost_list(const std::string& name, const Extent& grid,
                                   std::vector<Message>& warnings) {
  auto array = read_array(name, warnings);
  if (!array) {
    const TextTable table(name, read_text(name));
    std::ranges::copy(list_warnings(table), std::back_inserter(warnings));
    array = {costs_in(table, product(grid)), extent_of_cells(table, product(grid))};
  }
  check_covers(name, array->extent, grid);
  const auto blank =
      std::ranges::find_if(array->values, [](double cost) { return std::isnan(cost); });
  if (blank != array->values.end()) {
    refuse(name, fmt::format("place {} has no cost", blank - array->values.begin()),
           "give one, or inf to forbid the place");
  }
  return std::move(array->values);
}

}  // namespace

std::vector<Index> places_in(const TextTable& table, const Extent& grid) {
  const Index places = product(grid);
  std::vector<Index> list;
  if (!table.header.empty() && (table.rows.empty() || is_mistyped_number(table.header[0]))) {
    refuse(table.name,
           fmt::format("'{}' is no number{}", table.header[0].substr(0, 60),
                       table.rows.empty() ? ", and none follows" : ""),
           "write one index on each line");
  }
  if (table.header.size() > 1 && table.rows[0].cells.size() > 1) {
    const auto column = column_named(table, {"place", "index"});
    if (!column)
      refuse(table.name, "it is ambiguous which column holds the places",
             "call that column 'place'");
    for (const auto& row : table.rows) list.push_back(place_at(table, row, *column, places));
    return list;
  }
  check_plain_list(table, grid);
  for (const auto& row : table.rows) {
    for (const std::string& cell : row.cells) append_cell(list, table, row.line, cell, places);
  }
  return list;
}

std::vector<double> costs_in(const TextTable& table, Index places) {
  std::vector<double> costs;
  if ((table.header.size() > 1 && table.columns() > 1) || column_named(table, {"place"})) {
    const auto place = column_named(table, {"place", "index", ""});
    const auto cost = column_named(table, {"cost"});
    if (!cost)
      refuse(table.name, "it is ambiguous which column holds the costs",
             "call the columns 'place' and 'cost'");
    for (const auto& row : table.rows) costs.push_back(table.number(row, *cost));
    if (place && std::ssize(costs) == places) {
      std::ranges::fill(costs, NAN);
      for (const auto& row : table.rows)
        costs[place_at(table, row, *place, places)] = table.number(row, *cost);
    }
  } else if (has_decimal_commas(table, places)) {
    TextTable joined = table;
    for (auto& row : joined.rows)
      row.cells = {row.cells.back().empty() ? row.cells[0] : join(row.cells, ",")};
    joined.check_decimal_marks();
    for (const auto& row : joined.rows) costs.push_back(joined.number(row, 0));
  } else {
    for (const auto& row : table.rows) {
      for (Index i = 0; i < std::ssize(row.cells); ++i) {
        if (!row.cells[i].empty()) costs.push_back(table.number(row, i));
      }
    }
  }
  if (std::ssize(costs) != places) {
    refuse(table.name,
           fmt::format("it has {} for {}", counted(std::ssize(costs), "cost"),
                       counted(places, "place")),
           "give one for each place; a table needs the header place,cost");
  }
  return costs;
}

FitOptions read_fit_options(const Choices& choices, const Labels& labels,
                            std::vector<Message>& warnings) {
  auto options = parse_choices<FitOptions>(choices);
  const Extent grid = grid_extent(labels.grid);
  for_each_option(options, [&]<class T>(const Option& row, T& list) {
    for (const auto& [name, file] : choices) {
      if (name != row.name) continue;
      if constexpr (std::is_same_v<T, std::vector<Index>>)
        list = read_place_list(file, grid, warnings);
      if constexpr (std::is_same_v<T, std::vector<double>>)
        list = read_cost_list(file, grid, warnings);
    }
  });
  return options;
}

}  // namespace tqdeim::io
