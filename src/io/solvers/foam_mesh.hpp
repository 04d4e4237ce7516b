#pragma once

#include "io/meshes/snapshots.hpp"

namespace tqdeim::io {

/// The mesh in a folder polyMesh, without fields. It reads only as much as gives the counts.
/// `files` gets those that it is made of.
MeshPiece foam_mesh(const fs::path& folder, std::vector<fs::path>& files);

}  // namespace tqdeim::io
