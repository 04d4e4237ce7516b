#include "io/results/sensor_table.hpp"

#include <fmt/format.h>

#include "io/storage/boxes.hpp"
#include "io/text/text_table.hpp"

namespace tqdeim::io {
namespace {

std::string axis_name(const Grid& grid, std::size_t axis) {
  return grid[axis].name.empty() ? fmt::format("axis{}", axis) : grid[axis].name;
}

}  // namespace

std::string place_text(Index place, const Grid& grid) {
  const Extent position = unravel(place, grid_extent(grid));
  std::vector<std::string> parts;
  if (grid.size() > 1) parts.push_back("[" + join(position) + "]");
  for (std::size_t axis = 0; axis < grid.size(); ++axis) {
    if (grid[axis].coordinates.empty()) continue;
    parts.push_back(
        fmt::format("{} {:.6g}", axis_name(grid, axis), grid[axis].coordinates[position[axis]]));
  }
  return join(parts, "  ");
}

std::string sensors_csv(std::span<const Index> sensors, const Grid& grid) {
  std::string text = "sensor,place";
  for (std::size_t axis = 0; axis < grid.size(); ++axis) {
    text += "," + csv_text(axis_name(grid, axis) + "_index");
    if (!grid[axis].coordinates.empty()) text += "," + csv_text(axis_name(grid, axis));
  }
  for (std::size_t i = 0; i < sensors.size(); ++i) {
    text += fmt::format("\n{},{}", i, sensors[i]);
    const Extent position = unravel(sensors[i], grid_extent(grid));
    for (std::size_t axis = 0; axis < grid.size(); ++axis) {
      text += fmt::format(",{}", position[axis]);
      if (!grid[axis].coordinates.empty())
        text += fmt::format(",{}", grid[axis].coordinates[position[axis]]);
    }
  }
  return text + "\n";
}

}  // namespace tqdeim::io
