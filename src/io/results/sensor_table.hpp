#pragma once

#include <span>

#include "core/grid.hpp"

/// Sensors as users are shown them.
namespace tqdeim::io {

/// "[12, 7]  lat 3.5  lon 20", or nothing on a plain line of places.
std::string place_text(Index place, const Grid& grid);
/// The sensors with their grid indices and coordinates. It is valid input for --keep.
std::string sensors_csv(std::span<const Index> sensors, const Grid& grid);

}  // namespace tqdeim::io
