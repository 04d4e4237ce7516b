#pragma once

#include "study/canvas.hpp"

/// A mesh as pixels. Nothing here is collective.
namespace tqdeim::study {

struct MeshView {
  std::array<Index, 3> directions{};  ///< across, up and towards the viewer; 0 is x
  std::optional<double> level{};      ///< at which solid cells are cut, along the third
};

/// Values on points are interpolated between the corners of a cell, which is taken to be convex. Of
/// cells that lie behind each other, the nearest is seen.
PixelMixes rasterise(const Mesh& mesh, const MeshView& view, const PixelAxis& x,
                     const PixelAxis& y);

}  // namespace tqdeim::study
