#include "io/lists/list_table.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/tables/table_files.hpp"

namespace tqdeim::io {
namespace {

bool is_place(double value, Index places) {
  return value >= 0 && value < to_double(places) && std::floor(value) == value;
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

std::string bare_heading(std::string_view cell) {
  return lower_case(trim(cell.substr(0, cell.find_first_of("#([", 1))));
}

std::optional<Index> column_named(const Table& table,
                                  std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    const auto found = std::ranges::find(table.header, name, bare_heading);
    if (found != table.header.end() && found - table.header.begin() < table.columns)
      return found - table.header.begin();
  }
  return std::nullopt;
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

Extent extent_of_cells(const Table& table, Index count) {
  const Extent block{table.rows, table.rows == 0 ? 0 : std::ssize(table.head[0].cells)};
  return product(block) == count ? block : Extent{count};
}

void check_covers(const std::string& name, const Extent& extent, const Extent& grid) {
  if (product(extent) == product(grid) && !axes_differ(extent, grid)) return;
  refuse(name,
         fmt::format("it is {}, and the places are {}", extent_text(extent), extent_text(grid)),
         "give one value for each place, with the axes in the order of the data");
}

}  // namespace tqdeim::io
