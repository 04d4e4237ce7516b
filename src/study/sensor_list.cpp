#include "study/sensor_list.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/places.hpp"
#include "core/units.hpp"
#include "io/storage/boxes.hpp"

namespace tqdeim::study {
namespace {

/// Null for a coordinate that is 0 everywhere, as z of a plane mesh is.
io::Json column_of(const PlaceLabel& label, std::span<const Index> sensors) {
  const auto [low, high] = label.bounds();
  if (low == 0 && high == 0) return {};
  io::Json column{{"heading", with_units(label.name, label.units)},
                  {"names", !label.texts.empty()}};
  for (const Index place : sensors) {
    if (!label.texts.empty()) {
      column["cells"].push_back(label.text(place));
      continue;
    }
    // Five digits of the whole span, however far that lies from the origin.
    const double number =
        std::abs(label.number(place)) < 5e-6 * (high - low) ? 0 : label.number(place);
    const double beyond = std::log10(std::abs(number) / (high - low));
    const double digits = std::max(std::isfinite(beyond) ? std::ceil(beyond) + 5 : 7,
                                   std::log10(std::abs(number)) + 1);
    column["cells"].push_back(
        fmt::format("{:.{}g}", number, static_cast<int>(std::clamp(digits, 3.0, 15.0))));
  }
  return column;
}

}  // namespace

io::Json sensor_columns(std::span<const Index> sensors, const Labels& labels) {
  io::Json columns = io::Json::array();
  std::vector<PlaceLabel> all = place_labels(labels);
  std::ranges::stable_partition(all, [](const PlaceLabel& each) { return !each.texts.empty(); });
  for (const PlaceLabel& label : all) {
    if (const io::Json column = column_of(label, sensors); !column.is_null())
      columns.push_back(column);
  }
  const Grid& grid = labels.grid;
  for (Index axis = 0; grid.size() > 1 && axis < std::ssize(grid); ++axis) {
    if (!grid[axis].coordinates.empty() || grid[axis].size == 1) continue;
    io::Json column{{"heading", axis_name(grid, axis) + " index"}, {"names", false}};
    for (const Index place : sensors)
      column["cells"].push_back(std::to_string(io::unravel(place, grid_extent(grid))[axis]));
    columns.push_back(column);
  }
  return columns;
}

}  // namespace tqdeim::study
