#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "io/boxes.hpp"

namespace tqdeim::io {

struct GridAxis {
  Index size = 0;
  std::string name{};                 ///< or empty
  std::vector<double> coordinates{};  ///< or none
};

/// The space axes, over which a place is a flat C-order index.
using Grid = std::vector<GridAxis>;

inline Extent grid_extent(const Grid& grid) {
  Extent extent;
  for (const GridAxis& axis : grid) extent.push_back(axis.size);
  return extent;
}

/// Whether two shapes with as many axes disagree. A flattened grid is fine, but one whose axes are
/// swapped has as many places too.
inline bool axes_differ(Extent a, Extent b) {
  std::erase(a, 1);
  std::erase(b, 1);
  return a.size() > 1 && a.size() == b.size() && a != b;
}

/// A warning if both have coordinates along an axis and they disagree, or else nothing.
inline std::string coordinate_warning(const Grid& given, const Grid& expected,
                                      std::string_view name, std::string_view other) {
  for (std::size_t axis = 0; axis < given.size() && given.size() == expected.size(); ++axis) {
    const std::vector<double>& a = given[axis].coordinates;
    const std::vector<double>& b = expected[axis].coordinates;
    if (a.empty() || a.size() != b.size()) continue;
    const double slack = 1e-4 * (std::ranges::max(b) - std::ranges::min(b));
    if (std::ranges::equal(a, b, [&](double x, double y) { return !(std::abs(x - y) > slack); }))
      continue;
    return fmt::format(
        "{}: its coordinates '{}' are not those of {}, and places are matched by index alone", name,
        given[axis].name, other);
  }
  return "";
}

}  // namespace tqdeim::io
