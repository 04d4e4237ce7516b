#pragma once

#include <span>

#include "io/grid.hpp"
#include "io/text/text_table.hpp"

/// Lists with an entry for some or all places. Nothing here is collective.
namespace tqdeim::io {

/// Indices and ranges such as 20:100, in any arrangement; or the column "place" of a table.
std::vector<Index> places_in(const TextTable& table, const Extent& grid);
/// One cost for each place, in order; or a table with the columns "place" and "cost".
std::vector<double> costs_in(const TextTable& table, Index places);

/// The same from a text file, or from an array in any format. `name` is FILE or FILE:VARIABLE.
/// Places can also be given as a mask of 0 and 1. Doubts are added to `warnings`.
std::vector<Index> read_place_list(const std::string& name, const Extent& grid,
                                   std::vector<std::string>& warnings);
std::vector<double> read_cost_list(const std::string& name, const Extent& grid,
                                   std::vector<std::string>& warnings);

/// "[12, 7]  lat 3.5  lon 20", or nothing on a plain line of places.
std::string place_text(Index place, const Grid& grid);
/// The sensors with their grid indices and coordinates. It is valid input for --keep.
std::string sensors_csv(std::span<const Index> sensors, const Grid& grid);

}  // namespace tqdeim::io
