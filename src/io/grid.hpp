#pragma once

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

}  // namespace tqdeim::io
