#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

std::vector<std::string> names_of(const Grid& grid) {
  std::vector<std::string> names;
  for (const GridAxis& axis : grid) {
    if (axis.size > 1) names.push_back(axis.name);
  }
  return names;
}

bool coordinates_differ(const std::vector<double>& a, const std::vector<double>& b) {
  if (a.empty() || a.size() != b.size()) return false;
  const double slack = 1e-4 * (std::ranges::max(b) - std::ranges::min(b));
  return !std::ranges::equal(a, b, [&](double x, double y) { return !(std::abs(x - y) > slack); });
}

}  // namespace

const Labels& labels_of(const RowSource& source) {
  static const Labels none;
  const auto* labelled = dynamic_cast<const LabelledSource*>(&source);
  return labelled != nullptr ? labelled->labels() : none;
}

void check_labels(std::string_view name, const Labels& labels, Index places) {
  const Extent extent = grid_extent(labels.grid);
  if (!extent.empty() && (std::ranges::min(extent) < 1 || product(extent) != places)) {
    refuse(name,
           fmt::format("its labels have a grid of {} for {}", extent_text(extent),
                       counted(places, "place")),
           "give axes whose sizes multiply to the number of places");
  }
  for (const GridAxis& axis : labels.grid) {
    if (axis.coordinates.empty() || std::ssize(axis.coordinates) == axis.size) continue;
    refuse(name,
           fmt::format("its axis '{}' has {} for {}", axis.name,
                       counted(std::ssize(axis.coordinates), "coordinate"),
                       counted(axis.size, "position")),
           "give one for each position, or none");
  }
}

std::vector<Message> compare_labels(const Labels& given, const Labels& expected,
                                    std::string_view name, std::string_view other) {
  const Extent extent = grid_extent(given.grid);
  const Extent expected_extent = grid_extent(expected.grid);
  if (axes_differ(extent, expected_extent)) {
    refuse(name,
           fmt::format("its places are {}, and those of {} {}", extent_text(extent), other,
                       extent_text(expected_extent)),
           "check the file and the order of its axes");
  }
  const auto warning = [&](const std::string& what) -> std::vector<Message> {
    return {fmt::format("{}: its {} are not those of {}, and places are matched by index alone",
                        name, what, other)};
  };
  const std::vector<std::string> names = names_of(given.grid);
  const std::vector<std::string> expected_names = names_of(expected.grid);
  if (names != expected_names && std::ranges::is_permutation(names, expected_names))
    return warning(fmt::format("axes in the order ({})", join(names)));
  for (std::size_t axis = 0; axis < extent.size() && extent.size() == expected_extent.size();
       ++axis) {
    if (coordinates_differ(given.grid[axis].coordinates, expected.grid[axis].coordinates))
      return warning(fmt::format("coordinates '{}'", given.grid[axis].name));
  }
  return {};
}

}  // namespace tqdeim
