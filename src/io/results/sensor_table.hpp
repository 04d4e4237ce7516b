#pragma once

#include <span>

#include "core/grid.hpp"

/// Sensors as users are shown them.
namespace tqdeim::io {

/// "[12, 7]  lat 3.5  lon 20", or nothing on a plain line of places.
std::string place_text(Index place, const Labels& of_model);
/// The sensors with their grid indices, coordinates and names. It is valid input for --keep.
std::string sensors_csv(std::span<const Index> sensors, const Labels& of_model);

}  // namespace tqdeim::io
