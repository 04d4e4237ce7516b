#pragma once

#include <optional>

#include "core/grid.hpp"
#include "io/text/table.hpp"

/// What lists of places and lists of amounts share.
namespace tqdeim::io {

/// A list in text, with the doubts about its lines added to `warnings`.
Table list_in(const std::string& name, const MemoryInputs& memory, std::vector<Message>& warnings);

/// In lower case, and without a unit in brackets or a remark after #.
std::string bare_heading(std::string_view cell);
/// The column under one of these bare headings, the first of which is preferred.
std::optional<Index> column_named(const Table& table,
                                  std::initializer_list<std::string_view> names);

/// Refuses a value that is no flat index below `places`, and says `where` in the list it stands.
Index as_place(double value, Index places, const std::string& name, const std::string& where);
Index place_at(const Table& table, const Row& row, Index column, Index places);

/// The shape of a table whose cells are `count` values in full rows, or else just their number.
Extent extent_of_cells(const Table& table, Index count);
/// Refuses an array with a value for each place that is neither flat nor shaped like the grid.
void check_covers(const std::string& name, const Extent& extent, const Extent& grid);

}  // namespace tqdeim::io
