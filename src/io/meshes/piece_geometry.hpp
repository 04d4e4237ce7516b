#pragma once

#include "io/meshes/snapshots.hpp"

namespace tqdeim::io {

using Pieces = std::vector<std::shared_ptr<const MeshPiece>>;

inline Index places_in(const MeshPiece& piece, bool on_cells) {
  return on_cells ? piece.cells : piece.points;
}

/// The cells or points of some pieces, one piece after the other. Nothing is read until it is used.
Geometry geometry_of(const std::string& name, const Pieces& pieces, bool on_cells);

}  // namespace tqdeim::io
