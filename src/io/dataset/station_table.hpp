#pragma once

#include "core/grid.hpp"

namespace tqdeim::io {

/// The coordinates that the table of Inputs::coordinates has for the stations of these names: one
/// for each of its columns of numbers. Refuses a station that has no row, or two that differ.
std::vector<Coordinate> coordinates_of_stations(const Inputs& inputs,
                                                std::span<const std::string> names,
                                                std::vector<Message>& warnings);

/// The names of the places along a lone axis, or else their numbers as text; or none.
std::vector<std::string> station_names(const Labels& labels);

}  // namespace tqdeim::io
