#include "io/meshes/vtk_cells.hpp"

#include <array>
#include <map>

#include "core/mesh.hpp"

namespace tqdeim::io {
namespace {

constexpr Index vtk_strip = 6;
constexpr Index vtk_pixel = 8;
constexpr Index vtk_voxel = 11;
constexpr Index vtk_polyhedron = 42;

/// For a type of vtkCellType.h, the shapes of XDMF that it may be, the closest first. The points
/// are in the same order in both.
const Extent& shapes_for(Index type) {
  static const std::map<Index, Extent> table{
      {3, {2}},
      {4, {2}},
      {5, {4}},
      {vtk_strip, {3}},
      {7, {3}},
      {vtk_pixel, {5}},
      {9, {5}},
      {10, {6}},
      {vtk_voxel, {9}},
      {12, {9}},
      {13, {8}},
      {14, {7}},
      {21, {34}},
      {22, {36}},
      {23, {37}},
      {24, {38}},
      {25, {48}},
      {26, {40}},
      {27, {39}},
      {28, {35}},
      {29, {50}},
      {30, {5}},
      {31, {8}},
      {32, {41}},
      {33, {49}},
      {34, {36}},
      // Lagrange cells of any order, which FEniCS and deal.II write even for the first.
      {68, {34, 2}},
      {69, {36, 4}},
      {70, {35, 5}},
      {71, {38, 6}},
      {72, {9}},
      {73, {8}},
      {74, {7}}};
  static const Extent none;
  // Bezier cells have the corners of Lagrange cells, but their other points lie off the cell.
  const auto found = table.find(
      type >= 75 && type <= 81 ? std::array{3, 5, 9, 10, 12, 13, 14}.at(type - 75) : type);
  return found == table.end() ? none : found->second;
}

/// Its points are those of one end, and then those of the other.
void add_prism(Mesh& mesh, std::span<const Index> points) {
  const Index sides = std::ssize(points) / 2;
  Extent faces{sides + 2, sides};
  faces.insert(faces.end(), points.rend() - sides, points.rend());
  faces.push_back(sides);
  faces.insert(faces.end(), points.begin() + sides, points.end());
  for (Index i = 0; i < sides; ++i) {
    const Index next = (i + 1) % sides;
    faces.insert(faces.end(),
                 {4, points[i], points[next], points[sides + next], points[sides + i]});
  }
  add_cell(mesh, *cell_shape(shape::polyhedron), faces);
}

void add_plain_cell(Mesh& mesh, Index type, Extent& points) {
  const Index count = std::ssize(points);
  if ((type == 15 && count == 10) || (type == 16 && count == 12)) {
    add_prism(mesh, points);
    return;
  }
  // These two count row by row, and not round each face.
  for (Index i = 2; (type == vtk_pixel || type == vtk_voxel) && i + 1 < count; i += 4)
    std::swap(points[i], points[i + 1]);
  if (type == vtk_strip) {
    const Extent zigzag = points;
    for (Index i = 0; i < count; ++i) points[i % 2 == 1 ? i / 2 : count - 1 - i / 2] = zigzag[i];
  }
  const Extent& shapes = shapes_for(type);
  for (const Index number : shapes) {
    const CellShape& kind = *cell_shape(number);
    const Index wanted = kind.points > 0 ? kind.points : type == 68 || type == 75 ? 2 : count;
    if (count == wanted || (count > wanted && number == shapes.back())) {
      add_cell(mesh, kind, std::span(points).first(wanted));
      return;
    }
  }
  // ParaView would make a cell of each point of a polyvertex.
  add_cell(mesh, *cell_shape(count > 1 ? shape::line : shape::vertices), points);
}

}  // namespace

void add_vtk_cells(Mesh& mesh, const VtkCells& cells, const fs::path& name) {
  const auto require = [&](bool holds) {
    if (!holds) refuse_damaged(name, "it is damaged (the arrays of its cells do not fit)");
  };
  Extent points;
  Index begin = 0;
  Index face = 0;
  const auto take_count = [&] {
    require(face < std::ssize(cells.faces) && cells.faces[face] >= 0);
    return cells.faces[face++];
  };
  for (std::size_t i = 0; i < cells.types.size(); ++i) {
    const Index end = cells.ends[i];
    require(end >= begin && end <= std::ssize(cells.points));
    points.assign(cells.points.begin() + std::exchange(begin, end), cells.points.begin() + end);
    const bool kept = !cells.ghosts[i];
    if (cells.types[i] != vtk_polyhedron || cells.faces.empty()) {
      if (kept) add_plain_cell(mesh, cells.types[i], points);
      continue;
    }
    const Index first = face;
    for (Index faces = take_count(); faces > 0; --faces) {
      const Index count = take_count();
      face += count;
    }
    require(face <= std::ssize(cells.faces));
    if (kept)
      add_cell(mesh, *cell_shape(shape::polyhedron),
               std::span(cells.faces).subspan(first, face - first));
  }
}

}  // namespace tqdeim::io
