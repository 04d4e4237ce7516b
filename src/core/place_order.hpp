#pragma once

#include "core/grid.hpp"

namespace tqdeim {

struct PlaceOrder {
  Extent places;   ///< for each expected place, the given one; none if they stay as they are
  std::string by;  ///< "names", or "coordinates 'lat'"
};

/// If `given` has the places of `expected` in another order along some axes, by their names or
/// coordinates, it gets the expected order. Cost: a sort of the coordinates that differ.
PlaceOrder match_places(Labels& given, const Labels& expected);

/// The warning that the data `name` has been given the order of `other`.
std::string reordering_text(std::string_view name, std::string_view other, const PlaceOrder& order);

/// Leaves a coordinate with these entries, in this order.
void pick_entries(Coordinate& coordinate, const Extent& entries);

}  // namespace tqdeim
