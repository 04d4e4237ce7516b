#pragma once

#include "core/grid_mesh.hpp"
#include "io/storage/output_file.hpp"

namespace tqdeim::io {

/// The mesh of some labels, or else their grid, as XDMF stores it. It is for rank 0, and the labels
/// must outlive it.
class XdmfMesh {
 public:
  static constexpr const char* points_name = "mesh/points";
  static constexpr const char* cells_name = "mesh/cells";

  /// `name` is that of the output, for errors.
  XdmfMesh(const Labels& labels, std::string_view name);

  Extent points;  ///< (point, 2 or 3)
  Extent cells;   ///< (cell, corner), or with mixed cells the length of their list
  Index cell_count = 0;
  std::string_view topology = "Mixed";
  bool on_cells = false;

  [[nodiscard]] std::vector<Position> positions_of(std::span<const Index> places) const;

  void add_datasets(Contents& contents) const;
  /// A piece at a time, within the `fill` of the file.
  void put(OutputFile& file) const;

 private:
  void describe_cells(std::string_view name);
  [[nodiscard]] Position point(Index number) const;
  [[nodiscard]] Index corner(Index cell, Index number) const;

  const Mesh* mesh_;
  std::optional<GridMesh> grid_;  ///< where there is no mesh
  Index lead_ = 0;  ///< the numbers before the corners of each cell of a mesh that is not mixed
};

}  // namespace tqdeim::io
