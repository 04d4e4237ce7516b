#include <algorithm>
#include <cmath>
#include <map>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/mesh.hpp"
#include "core/sizes.hpp"
#include "core/space.hpp"

// A solid is cut into pyramids from its middle to its faces, and a face into triangles from its own
// middle. That is exact for convex cells with flat faces.
namespace tqdeim {
namespace {

Position offset_of(const Mesh& mesh, Index point, const Position& from) {
  const double* own = &mesh.points[3 * point];
  return {own[0] - from[0], own[1] - from[1], own[2] - from[2]};
}

Position middle_of(const Mesh& mesh, std::span<const Index> points) {
  Position sum{};
  for (const Index point : points) {
    for (Index i = 0; i < 3; ++i)
      sum.at(i) += mesh.points[3 * point + i] / to_double(std::ssize(points));
  }
  return sum;
}

/// Its normal, as long as it is large.
Position area_of(const Mesh& mesh, std::span<const Index> face) {
  const Position middle = middle_of(mesh, face);
  Position sum{};
  for (std::size_t i = 0; i < face.size(); ++i) {
    const Position a = offset_of(mesh, face[i], middle);
    const Position b = offset_of(mesh, face[(i + 1) % face.size()], middle);
    for (std::size_t j = 0; j < 3; ++j)
      sum.at(j) +=
          (a.at((j + 1) % 3) * b.at((j + 2) % 3) - a.at((j + 2) % 3) * b.at((j + 1) % 3)) / 2;
  }
  return sum;
}

double length_of(const Position& vector) { return std::hypot(vector[0], vector[1], vector[2]); }

double size_of(const Mesh& mesh, const CellShape& kind, std::span<const Index> points,
               std::span<const Index> stored) {
  const auto corners = kind.corners > 0 ? points.first(kind.corners) : points;
  double size = 0;
  if (kind.dimensions == 2) return length_of(area_of(mesh, corners));
  for (std::size_t i = 1; kind.dimensions == 1 && i < corners.size(); ++i)
    size += length_of(offset_of(mesh, corners[i], middle_of(mesh, corners.subspan(i - 1, 1))));
  if (kind.dimensions < 3) return size;
  const Position middle = middle_of(mesh, corners);
  for (const Extent& face : faces_of(kind, kind.number == shape::polyhedron ? stored : points)) {
    const Position area = area_of(mesh, face);
    const Position centre = middle_of(mesh, face);
    double pyramid = 0;
    for (std::size_t i = 0; i < 3; ++i) pyramid += area.at(i) * (centre.at(i) - middle.at(i)) / 3;
    size += std::abs(pyramid);
  }
  return size;
}

/// From halfway to the entry before to halfway to the one after; the ends reach as far outwards.
std::vector<double> widths_along(std::span<const double> numbers) {
  Extent order = indices_below(std::ssize(numbers));
  std::ranges::sort(order, {},
                    [&](Index i) { return std::isnan(numbers[i]) ? HUGE_VAL : numbers[i]; });
  std::vector<double> widths(numbers.size());
  for (Index i = 0; i < std::ssize(order); ++i) {
    const Index before = std::max<Index>(i - 1, 0);
    const Index after = std::min(i + 1, std::ssize(order) - 1);
    widths[order[i]] = (numbers[order[after]] - numbers[order[before]]) / to_double(after - before);
  }
  return widths;
}

}  // namespace

std::vector<Extent> faces_of(const CellShape& kind, std::span<const Index> points) {
  std::vector<Extent> faces;
  if (kind.number == shape::polyhedron) {
    for (auto rest = points.subspan(1); !rest.empty(); rest = rest.subspan(1 + rest[0]))
      faces.emplace_back(rest.begin() + 1, rest.begin() + 1 + rest[0]);
    return faces;
  }
  static const std::map<Index, std::vector<Extent>> by_corners{
      {4, {{0, 1, 3}, {1, 2, 3}, {0, 3, 2}, {0, 2, 1}}},
      {5, {{0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}, {0, 3, 2, 1}}},
      {6, {{0, 1, 4, 3}, {1, 2, 5, 4}, {0, 3, 5, 2}, {0, 2, 1}, {3, 4, 5}}},
      {8, {{0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {0, 4, 7, 3}, {0, 3, 2, 1}, {4, 5, 6, 7}}}};
  if (kind.dimensions == 3) faces = by_corners.at(kind.corners);
  for (Index i = 0; kind.dimensions == 2 && i < kind.corners; ++i)
    faces.push_back({i, (i + 1) % kind.corners});
  for (Extent& face : faces) {
    for (Index& corner : face) corner = points[corner];
  }
  return faces;
}

std::vector<double> volumes_of(const Mesh& mesh, std::string_view name) {
  // Faces and edges that a file lists beside its cells have no volume.
  const Index dimensions = dimensions_of(mesh);
  if (dimensions == 0)
    refuse(option("weights", "volume"), fmt::format("{} has no cells", name),
           "give a file with a weight for each place");
  std::vector<double> volumes(mesh.on_cells ? 0 : count_points(mesh));
  std::span<const Index> rest = mesh.cells;
  for_each_cell(mesh, name, [&](const CellShape& kind, std::span<const Index> points) {
    Index length = kind.points > 0                    ? kind.points
                   : kind.number == shape::polyhedron ? 1
                                                      : 1 + rest[1];
    for (Index face = 0; kind.number == shape::polyhedron && face < rest[1]; ++face)
      length += 1 + rest[1 + length];
    const double size =
        kind.dimensions < dimensions ? 0 : size_of(mesh, kind, points, rest.subspan(1, length));
    rest = rest.subspan(1 + length);
    if (mesh.on_cells) volumes.push_back(size);
    for (const Index point : mesh.on_cells ? std::span<const Index>() : points)
      volumes[point] += size / to_double(std::ssize(points));
  });
  return volumes;
}

std::vector<double> volume_weights(const Labels& labels) {
  if (labels.mesh_facts) return labels.mesh_facts->volumes();
  const std::vector<PlaceLabel> all = locating_labels(labels);
  const Index places = product(grid_extent(labels.grid));
  Index located = 1;
  for (const PlaceLabel& label : all)
    located *= label.axes.size() == 1 ? std::ssize(label.numbers) : 0;
  if (all.empty() || located != places)
    refuse(option("weights", "volume"), "the data has neither a mesh nor a grid with coordinates",
           "give a file with a weight for each place");
  std::vector<double> weights = std::ranges::any_of(all, &PlaceLabel::is_latitude) ||
                                        std::ranges::any_of(all, &PlaceLabel::is_rotated_latitude)
                                    ? area_weights(labels)
                                    : std::vector<double>(places, 1);
  for (const PlaceLabel& label : all) {
    const std::vector<double> widths = widths_along(label.unwrapped());
    for (Index place = 0; place < places; ++place) weights[place] *= widths[label.entry_of(place)];
  }
  return weights;
}

}  // namespace tqdeim
