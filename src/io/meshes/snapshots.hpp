#pragma once

#include "io/meshes/stored_list.hpp"

/// What the formats of meshes have in common: steps in time, each made of pieces with fields.
namespace tqdeim::io {

/// In the array vtkGhostType, a cell is marked as duplicate (1), refined (8) or hidden (32).
constexpr unsigned ghost_cell_bits = 41;
constexpr unsigned hidden_point_bit = 2;

struct MeshField {
  std::string name;
  bool on_cells = false;
  Index components = 1;
  StoredList values{};  ///< (place, component)
  std::string units{};
  bool costly = false;  ///< reading a part of it takes nearly as long as reading all
};

/// A mesh, or the part of one that a process of the solver wrote.
struct MeshPiece {
  Index points = 0;
  Index cells = 0;  ///< -1 if the file does not say, and has no values on them
  std::function<Mesh(bool with_cells)> read;
  std::function<std::string()> signature;
  std::vector<MeshField> fields{};
  /// As MeshFacts::patches, of cells or of points; or null.
  std::function<std::map<std::string, Extent>(bool on_cells)> patches{};
};

struct Snapshot {
  std::string name;  ///< for messages
  std::optional<double> time{};
  std::vector<std::shared_ptr<const MeshPiece>> pieces{};
  std::vector<fs::path> files{};  ///< that hold its values or its mesh
};

/// Has a variable for each component of each field: (time, place), or (place) where one snapshot
/// has it. Steps are put in the order of their times, and the pieces of each follow each other.
std::unique_ptr<DataFile> file_of_snapshots(std::string format, std::vector<Snapshot> snapshots);

}  // namespace tqdeim::io
