#pragma once

#include "core/grid.hpp"
#include "io/text/text_table.hpp"
#include "method/option_table.hpp"

/// Lists with an entry for some or all places. Nothing here is collective.
namespace tqdeim::io {

/// Indices and ranges such as 20:100, in any arrangement; or the column "place" of a table.
std::vector<Index> places_in(const TextTable& table, const Extent& grid);
/// One cost for each place, in order; or a table with the columns "place" and "cost".
std::vector<double> costs_in(const TextTable& table, Index places);

/// As parse_choices, with the lists read from text or from arrays in any format. Places can also be
/// given as a mask of 0 and 1. Doubts are added to `warnings`.
FitOptions read_fit_options(const Choices& choices, const Labels& labels,
                            std::vector<Message>& warnings);

}  // namespace tqdeim::io
