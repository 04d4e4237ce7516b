#pragma once

#include <functional>
#include <span>
#include <string_view>

#include "tqdeim/core/labels.hpp"

/// The cells of a Mesh. Nothing here is collective.
namespace tqdeim {

/// A kind of cell, by its number and name in XDMF.
struct CellShape {
  Index number = 0;
  std::string_view name;
  Index points = 0;   ///< 0 where each cell says how many it has
  Index corners = 0;  ///< the first of its points; 0 where all are corners
  Index dimensions = 0;
};

namespace shape {
constexpr Index vertices = 1;
constexpr Index line = 2;
constexpr Index polygon = 3;
constexpr Index quadrilateral = 5;
constexpr Index hexahedron = 9;
constexpr Index polyhedron = 16;
}  // namespace shape

std::span<const CellShape> cell_shapes();
/// Null if there is none of this number.
const CellShape* cell_shape(Index number);

void add_cell(Mesh& mesh, const CellShape& kind, std::span<const Index> points);

/// Visits the cells in order, each with its points. Refuses cells that make no sense as those of
/// the data `name`.
void for_each_cell(const Mesh& mesh, std::string_view name,
                   const std::function<void(const CellShape&, std::span<const Index>)>& visit);
Index count_cells(const Mesh& mesh, std::string_view name);
/// The most that any of its cells has.
Index dimensions_of(const Mesh& mesh);
inline Index count_points(const Mesh& mesh) { return std::ssize(mesh.points) / 3; }

/// The memory that the mesh of these labels takes on this rank.
inline double mesh_bytes(const Labels& labels) {
  return labels.mesh
             ? 8 * static_cast<double>(labels.mesh->points.size() + labels.mesh->cells.size())
             : 0;
}

/// Adds the points and cells of `more`, whose cells are sound.
void append(Mesh& mesh, const Mesh& more);

/// x, y and z of each place: of a point, or the mean of a cell's points.
std::vector<Coordinate> place_coordinates(const Mesh& mesh, std::string_view name);

/// The corners of each face of a solid, or of each edge of a triangle or quadrilateral, in the
/// order in which Exodus II numbers them. The `points` of a polyhedron are as Mesh::cells has them.
std::vector<std::vector<Index>> faces_of(const CellShape& kind, std::span<const Index> points);
/// The volume, area or length of each cell, or each point's even shares of those around it.
std::vector<double> volumes_of(const Mesh& mesh, std::string_view name);
/// Refuses a mesh that does not have this many places.
void check_mesh(std::string_view name, const Mesh& mesh, Index places);

}  // namespace tqdeim
