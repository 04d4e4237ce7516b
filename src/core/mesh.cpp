#include "core/mesh.hpp"

#include <algorithm>
#include <array>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

constexpr std::array<CellShape, 21> all_cell_shapes{
    {{shape::vertices, "Polyvertex", 0, 0, 0},
     {shape::line, "Polyline", 0, 0, 1},
     {shape::polygon, "Polygon", 0, 0, 2},
     {4, "Triangle", 3, 3, 2},
     {shape::quadrilateral, "Quadrilateral", 4, 4, 2},
     {6, "Tetrahedron", 4, 4, 3},
     {7, "Pyramid", 5, 5, 3},
     {8, "Wedge", 6, 6, 3},
     {shape::hexahedron, "Hexahedron", 8, 8, 3},
     {shape::polyhedron, "Polyhedron", 0, 0, 3},
     {34, "Edge_3", 3, 2, 1},
     {35, "Quadrilateral_9", 9, 4, 2},
     {36, "Triangle_6", 6, 3, 2},
     {37, "Quadrilateral_8", 8, 4, 2},
     {38, "Tetrahedron_10", 10, 4, 3},
     {39, "Pyramid_13", 13, 5, 3},
     {40, "Wedge_15", 15, 6, 3},
     {41, "Wedge_18", 18, 6, 3},
     {48, "Hexahedron_20", 20, 8, 3},
     {49, "Hexahedron_24", 24, 8, 3},
     {50, "Hexahedron_27", 27, 8, 3}}};

/// Calls `run` with where each list of points stands in the cells (a polyhedron has one for each
/// face), and `done` after each cell.
template <class Run, class Done>
void walk_cells(const Mesh& mesh, std::string_view name, const Run& run, const Done& done) {
  const Index end = std::ssize(mesh.cells);
  for (Index at = 0, number = 0; at < end; ++number) {
    const auto require = [&](bool holds, std::string_view fault) {
      if (!holds)
        refuse(name, fmt::format("cell {} of its mesh {}", number, fault), "write the mesh again");
    };
    const auto take_count = [&] {
      require(at < end && mesh.cells[at] >= 0, "is cut short");
      return mesh.cells[at++];
    };
    const CellShape* kind = cell_shape(mesh.cells[at++]);
    require(kind != nullptr, "is of an unknown kind");
    for (Index runs = kind->number == shape::polyhedron ? take_count() : 1; runs > 0; --runs) {
      const Index count = kind->points > 0 ? kind->points : take_count();
      require(count <= end - at, "is cut short");
      for (const Index point : std::span(mesh.cells).subspan(at, count))
        require(point >= 0 && point < count_points(mesh), "has a point that does not exist");
      run(Range{at, at + count});
      at += count;
    }
    done(*kind);
  }
}

}  // namespace

std::span<const CellShape> cell_shapes() { return all_cell_shapes; }

const CellShape* cell_shape(Index number) {
  for (const CellShape& kind : all_cell_shapes) {
    if (kind.number == number) return &kind;
  }
  return nullptr;
}

void add_cell(Mesh& mesh, const CellShape& kind, std::span<const Index> points) {
  mesh.cells.push_back(kind.number);
  if (kind.points == 0 && kind.number != shape::polyhedron)
    mesh.cells.push_back(std::ssize(points));
  append(mesh.cells, points);
}

void for_each_cell(const Mesh& mesh, std::string_view name,
                   const std::function<void(const CellShape&, std::span<const Index>)>& visit) {
  std::vector<Index> points;
  walk_cells(
      mesh, name,
      [&](Range run) {
        points.insert(points.end(), mesh.cells.begin() + run.begin, mesh.cells.begin() + run.end);
      },
      [&](const CellShape& kind) {
        if (kind.number == shape::polyhedron) points = distinct(std::move(points));
        visit(kind, points);
        points.clear();
      });
}

Index dimensions_of(const Mesh& mesh) {
  Index most = 0;
  for_each_cell(mesh, "", [&](const CellShape& kind, std::span<const Index>) {
    most = std::max(most, kind.dimensions);
  });
  return most;
}

Index count_cells(const Mesh& mesh, std::string_view name) {
  Index count = 0;
  walk_cells(mesh, name, [](Range) {}, [&](const CellShape&) { ++count; });
  return count;
}

void append(Mesh& mesh, const Mesh& more) {
  const Index start = std::ssize(mesh.cells);
  const Index shift = count_points(mesh);
  append(mesh.points, more.points);
  append(mesh.cells, more.cells);
  walk_cells(
      more, "",
      [&](Range run) {
        for (Index i = run.begin; i < run.end; ++i) mesh.cells[start + i] += shift;
      },
      [](const CellShape&) {});
}

std::vector<Coordinate> place_coordinates(const Mesh& mesh, std::string_view name) {
  std::vector<Coordinate> all{{"x", {0}}, {"y", {0}}, {"z", {0}}};
  if (!mesh.on_cells) {
    for (Coordinate& each : all) each.numbers.reserve(count_points(mesh));
    for (std::size_t i = 0; i < mesh.points.size(); ++i)
      all[i % 3].numbers.push_back(mesh.points[i]);
    return all;
  }
  for_each_cell(mesh, name, [&](const CellShape&, std::span<const Index> points) {
    for (Index axis = 0; axis < 3; ++axis) {
      double sum = 0;
      for (const Index point : points) sum += mesh.points[3 * point + axis];
      all[axis].numbers.push_back(sum / to_double(std::ssize(points)));
    }
  });
  return all;
}

void check_mesh(std::string_view name, const Mesh& mesh, Index places) {
  const Index cells = count_cells(mesh, name);
  const Index own = mesh.on_cells ? cells : count_points(mesh);
  if (mesh.points.size() % 3 == 0 && own == places) return;
  refuse(name,
         fmt::format("its mesh has {} for {}", counted(own, mesh.on_cells ? "cell" : "point"),
                     counted(places, "place")),
         "give a value for each, and three coordinates for each point");
}

}  // namespace tqdeim
