#pragma once

#include "core/grid.hpp"
#include "io/storage/posix.hpp"

namespace tqdeim::io {

/// The arrays of a Cells element.
struct VtkCells {
  Extent types;
  Extent ends;  ///< of each cell in `points`
  Extent points;
  /// For each polyhedron in turn: the number of its faces, and then each face as the number of its
  /// points and those. Or none.
  Extent faces{};
  std::vector<bool> ghosts{};  ///< whether to leave each cell out
};

/// Adds them to a mesh, but for ghosts. A kind of cell that XDMF lacks is reduced to its
/// corners, or else to a line through its points. Refuses the file `name` if the arrays do not fit
/// each other.
void add_vtk_cells(Mesh& mesh, const VtkCells& cells, const fs::path& name);

}  // namespace tqdeim::io
