#pragma once

#include <string>
#include <vector>

#include "io/storage/boxes.hpp"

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

/// Refuses the grid of `name` if its axes differ from those of `other`. Returns a warning if their
/// names or coordinates disagree, or else nothing.
std::string compare_grids(const Grid& given, const Grid& expected, std::string_view name,
                          std::string_view other);

}  // namespace tqdeim::io
