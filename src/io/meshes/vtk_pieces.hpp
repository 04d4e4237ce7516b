#pragma once

#include "io/meshes/snapshots.hpp"
#include "io/meshes/vtk_document.hpp"

namespace tqdeim::io {

/// A Piece element of an unstructured, structured or rectilinear grid, an image or polygons. `step`
/// is -1 in a file that has only one.
MeshPiece vtk_piece(const VtkDocument& document, pugi::xml_node node, Index step);

std::vector<std::string> words_in(pugi::xml_node node, const char* attribute);

}  // namespace tqdeim::io
