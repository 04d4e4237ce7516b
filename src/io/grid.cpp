#include "io/grid.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/formats/data_file.hpp"

namespace tqdeim::io {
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

std::string compare_grids(const Grid& given, const Grid& expected, std::string_view name,
                          std::string_view other) {
  if (axes_differ(grid_extent(given), grid_extent(expected))) {
    refuse(name,
           fmt::format("its places are {}, and those of {} {}", extent_text(grid_extent(given)),
                       other, extent_text(grid_extent(expected))),
           "check the file and the order of its axes");
  }
  const auto warning = [&](const std::string& what) {
    return fmt::format("{}: its {} are not those of {}, and places are matched by index alone",
                       name, what, other);
  };
  const std::vector<std::string> names = names_of(given);
  const std::vector<std::string> expected_names = names_of(expected);
  if (names != expected_names && std::ranges::is_permutation(names, expected_names))
    return warning(fmt::format("axes in the order ({})", join(names)));
  for (std::size_t axis = 0; axis < given.size() && given.size() == expected.size(); ++axis) {
    if (coordinates_differ(given[axis].coordinates, expected[axis].coordinates))
      return warning(fmt::format("coordinates '{}'", given[axis].name));
  }
  return "";
}

}  // namespace tqdeim::io
