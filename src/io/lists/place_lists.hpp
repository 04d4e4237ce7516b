#pragma once

#include "core/grid.hpp"
#include "io/text/table.hpp"
#include "method/options/option_table.hpp"
#include "tqdeim/io/dataset.hpp"

/// Lists with an entry for some or all places. Nothing here is collective.
namespace tqdeim::io {

/// A list in text, with the doubts about its lines added to `warnings`.
Table list_in(const std::string& name, const MemoryInputs& memory, std::vector<Message>& warnings);

/// Indices and ranges such as 20:100, in any arrangement; or the column "place" of a table.
std::vector<Index> places_in(Table& table, const Extent& grid);
/// One cost or weight for each place, in order; or a table with the columns "place" and `noun`.
/// `located` has the place of each row where that is known from other columns.
std::vector<double> amounts_in(Table& table, Index places, const std::string& noun,
                               const Extent& located = {});

/// Whether the value of a list's option is the word "area", and no file.
bool is_area(const std::string& option_name, const std::string& value);

}  // namespace tqdeim::io
