#pragma once

#include "core/grid.hpp"
#include "io/text/table.hpp"

/// Lists with a cost or a weight for each place. Nothing here is collective.
namespace tqdeim::io {

/// From a list in any format. `noun` is "cost" or "weight". Doubts are added to `warnings`.
std::vector<double> read_amounts(const std::string& name, const MemoryInputs& memory,
                                 const std::string& noun, const Labels& labels,
                                 std::vector<Message>& warnings);

/// One cost or weight for each place, in order; or a table with the columns "place" and `noun`.
/// `located` has the place of each row where that is known from other columns.
std::vector<double> amounts_in(Table& table, Index places, const std::string& noun,
                               const Extent& located = {});

}  // namespace tqdeim::io
