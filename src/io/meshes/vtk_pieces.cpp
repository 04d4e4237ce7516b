#include "io/meshes/vtk_pieces.hpp"

#include <fmt/ranges.h>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/mesh.hpp"
#include "core/text.hpp"
#include "io/meshes/vtk_cells.hpp"

namespace tqdeim::io {
namespace {

/// In a file of several steps, an array lists those that it serves, or else serves all.
std::vector<pugi::xml_node> arrays_at(pugi::xml_node parent, Index step) {
  std::vector<pugi::xml_node> arrays;
  for (const pugi::xml_node array : parent.children("DataArray")) {
    const std::vector<std::string> steps = words_in(array, "TimeStep");
    if (step < 0 || steps.empty() || std::ranges::count(steps, std::to_string(step)) > 0)
      arrays.push_back(array);
  }
  return arrays;
}

/// A piece may repeat cells of its neighbours, with any values. Older files mark them with
/// the number of their layer.
std::vector<Range> own_cells(const VtkDocument& document, pugi::xml_node piece, Index count) {
  const pugi::xml_node data = piece.child("CellData");
  const pugi::xml_node types = data.find_child_by_attribute("DataArray", "Name", "vtkGhostType");
  const pugi::xml_node marks =
      types.empty() ? data.find_child_by_attribute("DataArray", "Name", "vtkGhostLevels") : types;
  if (marks.empty()) return {{0, count}};
  std::vector<Range> runs;
  Index cell = 0;
  for (const Index mark : indices_in(document.list_of(marks)(count))) {
    if ((static_cast<std::uint64_t>(mark) & (types.empty() ? 255U : ghost_cell_bits)) == 0) {
      if (runs.empty() || runs.back().end < cell) runs.push_back({cell, cell});
      ++runs.back().end;
    }
    ++cell;
  }
  return runs;
}

/// The points and cells of a piece, of whatever kind it is.
struct PieceShape {
  Index points = 0;
  Index cells = 0;
  std::function<Mesh()> read_points{};
  std::function<VtkCells()> read_cells{};
  std::vector<StoredList> signed_lists{};  ///< which stand for it, together with
  std::string signed_text{};
};

/// The arrays of a Cells element, each of which says how long the next is.
struct StoredCells {
  Index count = 0;
  fs::path file;
  Index type = 0;  ///< of all, if they have no array of types
  std::map<std::string, VtkDocument::Sized> arrays{};

  [[nodiscard]] StoredList list(const std::string& name, Index size) const {
    if (!arrays.contains(name))
      refuse_damaged(file, fmt::format("its cells lack the array '{}'", name));
    return arrays.at(name)(size);
  }
  [[nodiscard]] Extent read(const std::string& name, Index size) const {
    return indices_in(list(name, size));
  }
  static Index last_end(const Extent& ends) {
    return ends.empty() ? 0 : std::max<Index>(std::ranges::max(ends), 0);
  }

  /// Since VTK 9.4, each polyhedron lists the numbers of its faces.
  [[nodiscard]] Extent numbered_faces() const {
    const Extent ends = read("polyhedron_offsets", count);
    const Extent faces = read("polyhedron_to_faces", last_end(ends));
    const Extent face_ends = read("face_offsets", faces.empty() ? 0 : last_end(faces) + 1);
    const Extent points = read("face_connectivity", last_end(face_ends));
    Extent all;
    Index begin = 0;
    for (const Index end : ends) {
      if (end <= begin) continue;
      all.push_back(end - begin);
      for (const Index face : std::span(faces).subspan(begin, end - begin)) {
        const Range own =
            face < 0 ? Range{-1, -1} : Range{face > 0 ? face_ends[face - 1] : 0, face_ends[face]};
        if (own.begin < 0 || own.end < own.begin || std::ssize(all) > StoredList::most)
          refuse_damaged(file, "it is damaged (the faces of its cells do not fit)");
        all.push_back(own.size());
        all.insert(all.end(), points.begin() + own.begin, points.begin() + own.end);
      }
      begin = end;
    }
    return all;
  }

  [[nodiscard]] VtkCells all() const {
    if (count == 0) return {};
    VtkCells cells{arrays.contains("types") || type == 0 ? read("types", count) : Extent(),
                   read("offsets", count),
                   {}};
    cells.types.resize(count, type);
    cells.points = read("connectivity", last_end(cells.ends));
    if (arrays.contains("faces")) cells.faces = read("faces", last_end(read("faceoffsets", count)));
    if (arrays.contains("polyhedron_offsets")) cells.faces = numbered_faces();
    return cells;
  }
};

void take_points(const VtkDocument& document, pugi::xml_node node, Index step, PieceShape& shape) {
  const std::vector<pugi::xml_node> all = arrays_at(node.child("Points"), step);
  const pugi::xml_node positions = all.empty() ? pugi::xml_node() : all[0];
  // Only three are valid, but writers of plane meshes give two.
  const bool plane = count_attribute(positions, "NumberOfComponents", 3, document.path()) == 2;
  const StoredList stored = document.list_of(positions)((plane ? 2 : 3) * shape.points);
  shape.signed_lists.push_back(stored);
  shape.read_points = [=] {
    Mesh mesh{.plane = plane};
    for (const double number : numbers_in(stored)) {
      mesh.points.push_back(number);
      if (plane && mesh.points.size() % 3 == 2) mesh.points.push_back(0);
    }
    return mesh;
  };
}

void require_modest(const VtkDocument& document, Index count) {
  if (count > StoredList::most)
    refuse(document.path().string(), "it claims over 2^32 points or cells",
           "check how it was written");
}

/// Of an unstructured grid, or of polygons. Those have an element for each type of cell, and number
/// their cells in this order.
PieceShape listed_shape(const VtkDocument& document, pugi::xml_node node, Index step) {
  using Group = std::pair<std::string, Index>;
  const fs::path& path = document.path();
  PieceShape shape{count_attribute(node, "NumberOfPoints", -1, path)};
  std::vector<StoredCells> groups;
  for (const auto& [name, type] :
       document.kind() == "PolyData"
           ? std::vector<Group>{{"Verts", 2}, {"Lines", 4}, {"Polys", 7}, {"Strips", 6}}
           : std::vector<Group>{{"Cells", 0}}) {
    StoredCells& group = groups.emplace_back(
        StoredCells{count_attribute(node, ("NumberOf" + name).c_str(), 0, path), path, type});
    require_modest(document, std::max(shape.points, group.count));
    shape.cells += group.count;
    // A signature does not depend on the size, unless that is 0.
    for (const pugi::xml_node array : arrays_at(node.child(name.c_str()), step))
      shape.signed_lists.push_back(
          group.arrays.emplace(array.attribute("Name").value(), document.list_of(array))
              .first->second(group.count));
  }
  take_points(document, node, step, shape);
  shape.read_cells = [groups] {
    VtkCells all = groups[0].all();
    for (const StoredCells& group : std::span(groups).subspan(1)) {
      const VtkCells more = group.all();
      for (const Index end : more.ends) all.ends.push_back(std::ssize(all.points) + end);
      append(all.types, more.types);
      append(all.points, more.points);
    }
    return all;
  };
  return shape;
}

std::vector<double> numbers_of_attribute(pugi::xml_node node, const char* key,
                                         std::vector<double> otherwise, const fs::path& path) {
  std::vector<double> numbers;
  for (const std::string& word : words_in(node, key))
    numbers.push_back(parse_number(word).value_or(NAN));
  if (numbers.empty() && !std::isnan(otherwise[0])) return otherwise;
  if (numbers.size() != otherwise.size() ||
      !std::ranges::all_of(numbers, [](double x) { return std::isfinite(x); }))
    refuse_damaged(path, fmt::format("its {} has no valid {}", node.name(), key));
  return numbers;
}

/// Lines, pixels or voxels between the points of a block, where x runs fastest.
VtkCells cells_of_block(const Extent& sizes, Index count) {
  Extent corners{0};
  const Extent strides{1, sizes[0], sizes[0] * sizes[1]};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    for (const Index corner : sizes[axis] > 1 ? corners : Extent())
      corners.push_back(corner + strides[axis]);
  }
  VtkCells cells{Extent(count, corners.size() == 8   ? 11
                               : corners.size() == 4 ? 8
                               : corners.size() == 2 ? 3
                                                     : 1),
                 {},
                 {}};
  for (Index cell = 0; cell < count; ++cell) {
    Index first = 0;
    for (Index axis = 0, rest = cell; axis < 3; rest /= std::max<Index>(sizes[axis++] - 1, 1))
      first += rest % std::max<Index>(sizes[axis] - 1, 1) * strides[axis];
    for (const Index corner : corners) cells.points.push_back(first + corner);
    cells.ends.push_back(std::ssize(cells.points));
  }
  return cells;
}

/// Each point is origin + direction x (its entry of each of the three `axes`).
Mesh points_of_block(const std::array<std::vector<double>, 3>& axes, std::span<const double> origin,
                     std::span<const double> direction) {
  Mesh mesh;
  for (const double z : axes[2]) {
    for (const double y : axes[1]) {
      for (const double x : axes[0]) {
        for (std::size_t i = 0; i < 3; ++i)
          mesh.points.push_back(origin[i] + direction[3 * i] * x + direction[3 * i + 1] * y +
                                direction[3 * i + 2] * z);
      }
    }
  }
  return mesh;
}

/// Of an image, a rectilinear grid or a structured one.
PieceShape block_shape(const VtkDocument& document, pugi::xml_node node, Index step) {
  const fs::path& path = document.path();
  const std::vector<double> extent =
      numbers_of_attribute(node, "Extent", std::vector<double>(6, NAN), path);
  Extent sizes;
  Extent between;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    sizes.push_back(
        static_cast<Index>(std::clamp(extent[2 * axis + 1] - extent[2 * axis] + 1, 0.0, 0x1p40)));
    between.push_back(std::max<Index>(sizes.back() - 1, 1));
  }
  PieceShape shape{product(sizes), product(between)};
  require_modest(document, shape.points);
  // An image lists no points, so only the size of the file shows a claim to be false. LZMA shrinks
  // zeros 7,000 times.
  if (shape.points / 8192 > InputFile(path).size())
    refuse_damaged(path, "its extent is far larger than its arrays");
  shape.read_cells = [sizes, count = shape.cells] { return cells_of_block(sizes, count); };
  shape.signed_text = fmt::format("{}", fmt::join(extent, " "));
  if (document.kind() == "StructuredGrid") {
    take_points(document, node, step, shape);
    return shape;
  }
  const pugi::xml_node image = document.content();
  const std::vector<double> origin = numbers_of_attribute(image, "Origin", {0, 0, 0}, path);
  const std::vector<double> spacing = numbers_of_attribute(image, "Spacing", {1, 1, 1}, path);
  const std::vector<double> direction =
      numbers_of_attribute(image, "Direction", {1, 0, 0, 0, 1, 0, 0, 0, 1}, path);
  shape.signed_text += fmt::format("|{}|{}|{}", fmt::join(origin, " "), fmt::join(spacing, " "),
                                   fmt::join(direction, " "));
  std::vector<pugi::xml_node> arrays = arrays_at(node.child("Coordinates"), step);
  arrays.resize(3);
  for (std::size_t axis = 0; axis < 3 && document.kind() == "RectilinearGrid"; ++axis)
    shape.signed_lists.push_back(document.list_of(arrays[axis])(sizes[axis]));
  shape.read_points = [=, lists = shape.signed_lists] {
    std::array<std::vector<double>, 3> axes;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (!lists.empty()) axes.at(axis) = numbers_in(lists[axis]);
      for (Index i = 0; lists.empty() && i < sizes[axis]; ++i)
        axes.at(axis).push_back((extent[2 * axis] + to_double(i)) * spacing[axis]);
    }
    return points_of_block(axes, origin, direction);
  };
  return shape;
}

/// The piece has `count` cells with its ghosts, of which the runs `kept` are its own.
void add_fields(const VtkDocument& document, pugi::xml_node node, Index step, Index count,
                const std::shared_ptr<const std::vector<Range>>& kept, MeshPiece& piece) {
  for (const bool on_cells : {false, true}) {
    for (const pugi::xml_node array :
         arrays_at(node.child(on_cells ? "CellData" : "PointData"), step)) {
      const Index components = count_attribute(array, "NumberOfComponents", 1, document.path());
      const std::string name = array.attribute("Name").value();
      if (components < 1 || components > most_components) continue;
      const StoredList all =
          document.list_of(array)(components * (on_cells ? count : piece.points));
      piece.fields.push_back(
          {name.empty() ? "unnamed" : name, on_cells, components,
           on_cells && piece.cells < count ? some_of(all, kept, components) : all});
    }
  }
}

}  // namespace

std::vector<std::string> words_in(pugi::xml_node node, const char* attribute) {
  std::vector<std::string> words = split(node.attribute(attribute).value(), ' ');
  std::erase(words, "");
  return words;
}

MeshPiece vtk_piece(const VtkDocument& document, pugi::xml_node node, Index step) {
  const bool listed = document.kind() == "UnstructuredGrid" || document.kind() == "PolyData";
  const auto shape = std::make_shared<const PieceShape>(
      (listed ? listed_shape : block_shape)(document, node, step));
  const auto kept =
      std::make_shared<const std::vector<Range>>(own_cells(document, node, shape->cells));
  const auto read = [shape, kept, path = document.path()](bool with_cells) {
    Mesh mesh = shape->read_points();
    if (!with_cells) return mesh;
    VtkCells cells = shape->read_cells();
    cells.ghosts.assign(shape->cells, true);
    for (const Range run : *kept) std::fill_n(cells.ghosts.begin() + run.begin, run.size(), false);
    add_vtk_cells(mesh, cells, path);
    return mesh;
  };
  const auto signature = [shape, kept] {
    std::string all = shape->signed_text;
    for (const StoredList& list : shape->signed_lists) all += "|" + list.signature();
    for (const Range run : *kept) all += fmt::format(" {}:{}", run.begin, run.end);
    return all;
  };
  MeshPiece piece{shape->points, 0, read, signature};
  for (const Range run : *kept) piece.cells += run.size();
  add_fields(document, node, step, shape->cells, kept, piece);
  return piece;
}

}  // namespace tqdeim::io
