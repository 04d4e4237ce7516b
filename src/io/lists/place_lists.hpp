#pragma once

#include "core/grid.hpp"
#include "io/text/table.hpp"

/// Lists of the places to keep or to forbid. Nothing here is collective.
namespace tqdeim::io {

/// Flat indices, from a list or a mask in any format. Doubts are added to `warnings`.
std::vector<Index> read_place_list(const std::string& name, const MemoryInputs& memory,
                                   bool forbidding, const Labels& labels,
                                   std::vector<Message>& warnings);

/// Indices and ranges such as 20:100, in any arrangement; or the column "place" of a table.
std::vector<Index> places_in(Table& table, const Extent& grid);

}  // namespace tqdeim::io
