#include "io/results/xdmf_mesh.hpp"

#include <cmath>

#include "core/sizes.hpp"

namespace tqdeim::io {

XdmfMesh::XdmfMesh(const Labels& labels, std::string_view name) : mesh_(labels.mesh.get()) {
  if (mesh_ == nullptr) {
    const GridMesh& grid = grid_.emplace(labels, name);
    points = {product(grid_extent(labels.grid)), 3};
    cells = {grid.cells(), grid.corners()};
    topology = grid.kind().name;
    cell_count = cells[0];
    return;
  }
  points = {count_points(*mesh_), mesh_->plane ? 2 : 3};
  on_cells = mesh_->on_cells;
  describe_cells(name);
}

// meshio reads more kinds of cells in a mesh of one kind than in a mixed one.
void XdmfMesh::describe_cells(std::string_view name) {
  const CellShape* only = nullptr;
  Index corners = 0;
  bool mixed = false;
  for_each_cell(*mesh_, name, [&](const CellShape& kind, std::span<const Index> own) {
    mixed = mixed || kind.number == shape::polyhedron ||
            (only != nullptr && (only != &kind || corners != std::ssize(own))) || own.empty();
    only = &kind;
    corners = std::ssize(own);
    ++cell_count;
  });
  if (mixed) {
    cells = {std::ssize(mesh_->cells)};
  } else if (only == nullptr) {
    // A viewer shows no point that is in no cell.
    cell_count = points[0];
    cells = {cell_count, 1};
    topology = cell_shape(shape::vertices)->name;
  } else {
    cells = {cell_count, corners};
    topology = only->name;
    lead_ = only->points > 0 ? 1 : 2;
  }
}

Position XdmfMesh::point(Index number) const {
  Position position = grid_ ? grid_->position(number) : Position();
  if (!grid_) std::copy_n(&mesh_->points[3 * number], 3, position.begin());
  // Models of the ocean leave out the positions of land, and a viewer cannot frame NaN.
  for (double& each : position) each = std::isfinite(each) ? each : 0;
  return position;
}

std::vector<Position> XdmfMesh::positions_of(std::span<const Index> places) const {
  const auto centres = on_cells ? place_coordinates(*mesh_, "") : std::vector<Coordinate>();
  std::vector<Position> positions;
  for (const Index place : places) {
    positions.push_back(on_cells ? Position{centres[0].numbers[place], centres[1].numbers[place],
                                            centres[2].numbers[place]}
                                 : point(place));
  }
  return positions;
}

Index XdmfMesh::corner(Index cell, Index number) const {
  if (grid_) return grid_->corner(cell, number);
  return lead_ == 0 ? cell : mesh_->cells[cell * (lead_ + cells[1]) + lead_ + number];
}

void XdmfMesh::add_datasets(Contents& contents) const {
  contents.datasets.push_back({points_name, OutputArray::Type::real, points});
  contents.datasets.push_back({cells_name, OutputArray::Type::index, cells});
}

void XdmfMesh::put(OutputFile& file) const {
  constexpr Index piece = 32 * kibibyte;
  std::vector<double> numbers;
  for_each_piece({0, points[0]}, piece / points[1], [&](Range some) {
    numbers.clear();
    for (Index i = some.begin; i < some.end; ++i)
      std::copy_n(point(i).begin(), points[1], std::back_inserter(numbers));
    file.put_rows(points_name, 1, some, numbers.data());
  });
  if (cells.size() == 1) {
    file.put_rows(cells_name, 1, {0, cells[0]}, mesh_->cells.data());
    return;
  }
  Extent corners;
  for_each_piece({0, cells[0]}, ceil_div(piece, cells[1]), [&](Range some) {
    corners.clear();
    for (Index cell = some.begin; cell < some.end; ++cell) {
      for (Index i = 0; i < cells[1]; ++i) corners.push_back(corner(cell, i));
    }
    file.put_rows(cells_name, 1, some, corners.data());
  });
}

}  // namespace tqdeim::io
