#include "io/solvers/foam_mesh.hpp"

#include <numeric>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/mesh.hpp"
#include "io/solvers/foam_text.hpp"

// OpenFOAM lists faces, each with the cell that owns it and the neighbour that it points to. The
// faces without a neighbour come last, patch after patch.
namespace tqdeim::io {
namespace {

using enum FoamText::Numbers;

/// Lists of different lengths, one after the other.
struct Ragged {
  Extent starts{0};
  Extent entries{};

  [[nodiscard]] Index size() const { return std::ssize(starts) - 1; }
  [[nodiscard]] std::span<const Index> operator[](Index i) const {
    return std::span(entries).subspan(starts[i], starts[i + 1] - starts[i]);
  }
};

Ragged read_faces(const fs::path& path, Index points) {
  FoamText text(path);
  Ragged faces;
  if (text.kind() == "faceCompactList") {
    faces.starts = indices_in(text.list(labels, 1, true));
    faces.entries = indices_in(text.list(labels, 1));
  } else {
    const Index count = text.next_count();
    text.expect("(");
    for (Index face = 0; face < count; ++face) {
      const Index corners = text.next_count();
      text.expect("(");
      for (Index i = 0; i < corners; ++i) faces.entries.push_back(text.next_count());
      text.expect(")");
      faces.starts.push_back(std::ssize(faces.entries));
    }
  }
  if (faces.size() < 1 || faces.starts[0] != 0 ||
      faces.starts.back() != std::ssize(faces.entries) ||
      std::ranges::adjacent_find(faces.starts, [](Index a, Index b) { return b < a + 3; }) !=
          faces.starts.end() ||
      std::ranges::any_of(faces.entries, [&](Index point) { return point < 0 || point >= points; }))
    refuse_damaged(path, "its faces do not fit the points");
  return faces;
}

/// Makes a hexahedron, wedge, pyramid or tetrahedron of the faces of a cell where it is one.
class CellMaker {
 public:
  explicit CellMaker(const Ragged& faces) : faces_(faces) {}

  /// A face that the cell does not own stands as -1 - face.
  void add(std::span<const Index> sides, Mesh& mesh) {
    Index triangles = 0;
    Index quadrilaterals = 0;
    for (const Index side : sides) {
      triangles += points_of(side).size() == 3 ? 1 : 0;
      quadrilaterals += points_of(side).size() == 4 ? 1 : 0;
    }
    const auto has = [&](Index three, Index four) {
      return triangles == three && quadrilaterals == four && std::ssize(sides) == three + four;
    };
    const Index kind = has(0, 6)   ? shape::hexahedron
                       : has(2, 3) ? wedge
                       : has(4, 1) ? pyramid
                       : has(4, 0) ? tetrahedron
                                   : shape::polyhedron;
    if (kind != shape::polyhedron && find_corners(sides, kind)) {
      add_cell(mesh, *cell_shape(kind), corners_);
      return;
    }
    corners_ = {std::ssize(sides)};
    for (const Index side : sides) {
      corners_.push_back(std::ssize(points_of(side)));
      append_face(side, true);
    }
    add_cell(mesh, *cell_shape(shape::polyhedron), corners_);
  }

  [[nodiscard]] std::span<const Index> points_of(Index side) const {
    return faces_[side < 0 ? -1 - side : side];
  }

 private:
  static constexpr Index tetrahedron = 6;
  static constexpr Index pyramid = 7;
  static constexpr Index wedge = 8;

  void append_face(Index side, bool outwards) {
    append(corners_, points_of(side));
    if ((side >= 0) != outwards)
      std::reverse(corners_.end() - std::ssize(points_of(side)), corners_.end());
  }

  /// The base, and then the other end of the edge that leaves each of its corners.
  bool find_corners(std::span<const Index> sides, Index kind) {
    const Index count = kind == wedge || kind == tetrahedron ? 3 : 4;
    corners_.clear();
    append_face(
        *std::ranges::find(sides, count, [&](Index side) { return std::ssize(points_of(side)); }),
        kind == wedge);
    corners_.resize(2 * count, -1);
    const auto base = std::span(corners_).first(count);
    for (const Index side : sides) {
      const std::span<const Index> points = points_of(side);
      Index before = points.back();
      Index at_before = std::ranges::find(base, before) - base.begin();
      for (const Index point : points) {
        const Index at = std::ranges::find(base, point) - base.begin();
        if (at < count && at_before == count) corners_[count + at] = before;
        if (at == count && at_before < count) corners_[count + at_before] = point;
        std::tie(before, at_before) = std::pair(point, at);
      }
    }
    const bool whole = std::ranges::min(corners_) >= 0;
    corners_.resize(cell_shape(kind)->points);
    return whole;
  }

  const Ragged& faces_;
  Extent corners_;
};

class FoamMesh {
 public:
  explicit FoamMesh(const fs::path& folder) {
    for (const char* name : {"points", "faces", "owner", "neighbour", "boundary"}) {
      const std::optional<fs::path> found = foam_file(folder / name);
      if (!found)
        refuse(folder.string(), fmt::format("the mesh lacks its file '{}'", name),
               "make it again; a mesh that only the processors have needs reconstructParMesh");
      files.push_back(*found);
    }
    points = FoamText(files[0]).list(scalars, 3).size / 3;
    cells = FoamText(files[2]).noted_cells();
    if (cells <= 0) cells = count_of_cells(labels_in(2), labels_in(3));
  }

  std::vector<fs::path> files;
  Index points = 0;
  Index cells = 0;

  [[nodiscard]] Mesh read() const {
    Mesh mesh{numbers_in(FoamText(files[0]).list(scalars, 3))};
    const Ragged faces = read_faces(files[1], count_points(mesh));
    const Ragged sides = sides_of_cells(faces.size());
    CellMaker maker(faces);
    mesh.cells.reserve(9 * cells);
    for (Index cell = 0; cell < cells; ++cell) maker.add(sides[cell], mesh);
    return mesh;
  }

  [[nodiscard]] std::map<std::string, Extent> patches() const {
    const Extent owners = labels_in(2);
    FoamText text(files[4]);
    std::map<std::string, Extent> all;
    const Index count = text.next_count();
    text.expect("(");
    for (Index patch = 0; patch < count; ++patch) {
      const std::string name = text.next();
      text.expect("{");
      std::map<std::string, Index> numbers;
      for (std::string key = text.next(); key != "}"; key = text.next())
        numbers[key] = parse_whole(join(text.rest_of_entry())).value_or(-1);
      const Index first = numbers["startFace"];
      if (first < 0 || numbers["nFaces"] < 0 || numbers["nFaces"] > std::ssize(owners) - first)
        refuse_damaged(files[4], fmt::format("the faces of its patch '{}' do not exist", name));
      all[name] =
          distinct(Extent(owners.begin() + first, owners.begin() + first + numbers["nFaces"]));
      if (!all[name].empty() && (all[name].front() < 0 || all[name].back() >= cells))
        refuse_damaged(files[2], "it names cells that do not exist");
    }
    return all;
  }

  /// A digest of the files, as they are stored.
  const std::string& signature() {
    for (const fs::path& path : std::span(files).first(signature_.empty() ? 4 : 0)) {
      InputFile file(path);
      for_each_piece({0, file.size()}, mebibyte, [&](Range piece) {
        signature_ = std::to_string(
            std::hash<std::string>()(file.peek(piece.begin, piece.size()) += signature_));
      });
    }
    return signature_;
  }

 private:
  [[nodiscard]] Extent labels_in(std::size_t file) const {
    return indices_in(FoamText(files[file]).list(labels, 1));
  }

  static Index count_of_cells(const Extent& owners, const Extent& neighbours) {
    return 1 + std::max(owners.empty() ? -1 : std::ranges::max(owners),
                        neighbours.empty() ? -1 : std::ranges::max(neighbours));
  }

  /// As CellMaker takes them.
  [[nodiscard]] Ragged sides_of_cells(Index faces) const {
    const Extent owners = labels_in(2);
    Extent neighbours = labels_in(3);
    // Old meshes give the faces of the boundary the neighbour -1.
    neighbours.erase(std::ranges::find(neighbours, -1), neighbours.end());
    if (std::ssize(owners) != faces || std::ssize(neighbours) > faces ||
        std::ranges::min(owners) < 0 || cells > faces ||
        count_of_cells(owners, neighbours) != cells)
      refuse_damaged(files[2], "the owners and neighbours do not fit the faces");
    Ragged sides{Extent(cells + 2), Extent(owners.size() + neighbours.size())};
    for (const Extent* list : {&owners, &std::as_const(neighbours)}) {
      for (const Index cell : *list) ++sides.starts[cell + 2];
    }
    if (std::ranges::min(std::span(sides.starts).subspan(2)) < 4)
      refuse_damaged(files[2], "a cell has fewer than four faces");
    std::partial_sum(sides.starts.begin(), sides.starts.end(), sides.starts.begin());
    for (Index face = 0; face < faces; ++face) {
      sides.entries[sides.starts[owners[face] + 1]++] = face;
      if (face < std::ssize(neighbours))
        sides.entries[sides.starts[neighbours[face] + 1]++] = -1 - face;
    }
    sides.starts.pop_back();
    return sides;
  }

  std::string signature_;
};

}  // namespace

MeshPiece foam_mesh(const fs::path& folder, std::vector<fs::path>& files) {
  const auto mesh = std::make_shared<FoamMesh>(folder);
  files = mesh->files;
  return {mesh->points,
          mesh->cells,
          [mesh](bool) { return mesh->read(); },
          [mesh] { return mesh->signature(); },
          {},
          [mesh](bool) { return mesh->patches(); }};
}

}  // namespace tqdeim::io
