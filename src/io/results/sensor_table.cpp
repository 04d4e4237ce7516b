#include "io/results/sensor_table.hpp"

#include <fmt/format.h>

#include "core/extra_rows.hpp"
#include "core/places.hpp"
#include "io/storage/boxes.hpp"
#include "io/text/text_file.hpp"

namespace tqdeim::io {

std::string place_text(Index place, const Labels& of_model) {
  const Labels& labels = labels_of_sensors(of_model);
  std::vector<std::string> parts;
  if (labels.grid.size() > 1)
    parts.push_back("[" + join(unravel(place, grid_extent(labels.grid))) + "]");
  for (const PlaceLabel& label : place_labels(labels)) {
    parts.push_back(label.texts.empty() ? fmt::format("{} {:.6g}", label.name, label.number(place))
                                        : fmt::format("{} {}", label.name, label.text(place)));
  }
  return join(parts, "  ");
}

std::string sensors_csv(std::span<const Index> sensors, const Labels& of_model) {
  const Labels& labels = labels_of_sensors(of_model);
  const Grid& grid = labels.grid;
  const auto heading = [](const std::string& name) {
    return csv_text(name == "sensor" || name == "place" ? name + "_label" : name);
  };
  // Sites go by their names, which still hold after their table has changed.
  const bool numbered = !of_model.sites;
  std::string text = numbered ? "sensor,place" : "sensor";
  for (Index axis = 0; numbered && axis < std::ssize(grid); ++axis) {
    text += "," + csv_text(axis_name(grid, axis) + "_index");
    if (!grid[axis].coordinates.empty()) text += "," + heading(axis_name(grid, axis));
  }
  for (const Coordinate& each : labels.auxiliary) text += "," + heading(each.name);
  for (std::size_t i = 0; i < sensors.size(); ++i) {
    text += numbered ? fmt::format("\n{},{}", i, sensors[i]) : fmt::format("\n{}", i);
    const Extent position = unravel(sensors[i], grid_extent(grid));
    for (std::size_t axis = 0; numbered && axis < grid.size(); ++axis) {
      text += fmt::format(",{}", position[axis]);
      if (!grid[axis].coordinates.empty())
        text += fmt::format(",{}", grid[axis].coordinates[position[axis]]);
    }
    for (const Coordinate& each : labels.auxiliary) {
      const std::string cell = PlaceLabel(labels, each).text(sensors[i]);
      text += "," + (each.texts.empty() ? cell : csv_text(cell));
    }
  }
  return text + "\n";
}

}  // namespace tqdeim::io
