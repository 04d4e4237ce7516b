#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/formats/foreign_formats.hpp"
#include "io/meshes/snapshots.hpp"
#include "io/meshes/vtk_cells.hpp"
#include "io/meshes/vtk_document.hpp"

// A .vtu file is one snapshot. A .pvtu file lists the pieces of one, and a .pvd file lists either
// kind with their times.
namespace tqdeim::io {
namespace {

/// The arrays of a Cells element, each of which says how long the next is.
struct StoredCells {
  Index count = 0;
  fs::path file;
  std::map<std::string, VtkDocument::Sized> arrays{};
  std::vector<Range> kept{};  ///< those that are no ghosts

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

  void add_to(Mesh& mesh) const {
    if (count == 0) return;
    VtkCells cells{read("types", count), read("offsets", count), {}};
    cells.points = read("connectivity", last_end(cells.ends));
    if (arrays.contains("faces")) cells.faces = read("faces", last_end(read("faceoffsets", count)));
    if (arrays.contains("polyhedron_offsets")) cells.faces = numbered_faces();
    cells.ghosts.assign(count, true);
    for (const Range run : kept) std::fill_n(cells.ghosts.begin() + run.begin, run.size(), false);
    add_vtk_cells(mesh, cells, file);
  }

  /// A signature does not depend on the size, unless that is 0.
  [[nodiscard]] std::string signature() const {
    std::string all;
    for (const auto& [name, array] : arrays) all += name + array(count).signature();
    for (const Range run : kept) all += fmt::format(" {}:{}", run.begin, run.end);
    return all;
  }
};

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

std::vector<std::string> words_in(pugi::xml_node node, const char* attribute) {
  std::vector<std::string> words = split(node.attribute(attribute).value(), ' ');
  std::erase(words, "");
  return words;
}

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

/// `step` is -1 in a file that has only one.
MeshPiece piece_in(const VtkDocument& document, pugi::xml_node node, Index step) {
  const fs::path& path = document.path();
  const Index points = count_attribute(node, "NumberOfPoints", -1, path);
  auto cells = std::make_shared<StoredCells>(
      StoredCells{count_attribute(node, "NumberOfCells", 0, path), path});
  if (std::max(points, cells->count) > StoredList::most)
    refuse(path.string(), "it claims over 2^32 points or cells", "check how it was written");
  for (const pugi::xml_node array : arrays_at(node.child("Cells"), step))
    cells->arrays.emplace(array.attribute("Name").value(), document.list_of(array));
  cells->kept = own_cells(document, node, cells->count);
  Index own = 0;
  for (const Range run : cells->kept) own += run.size();
  const std::vector<pugi::xml_node> all_positions = arrays_at(node.child("Points"), step);
  const pugi::xml_node positions = all_positions.empty() ? pugi::xml_node() : all_positions[0];
  // Only three are valid, but writers of plane meshes give two.
  const bool plane = count_attribute(positions, "NumberOfComponents", 3, path) == 2;
  const StoredList stored = document.list_of(positions)((plane ? 2 : 3) * points);
  const auto read = [=](bool with_cells) {
    Mesh mesh{.plane = plane};
    for (const double number : numbers_in(stored)) {
      mesh.points.push_back(number);
      if (plane && mesh.points.size() % 3 == 2) mesh.points.push_back(0);
    }
    if (with_cells) cells->add_to(mesh);
    return mesh;
  };
  MeshPiece piece{points, own, read, [=] { return stored.signature() + cells->signature(); }};
  for (const bool on_cells : {false, true}) {
    for (const pugi::xml_node array :
         arrays_at(node.child(on_cells ? "CellData" : "PointData"), step)) {
      const Index components = count_attribute(array, "NumberOfComponents", 1, path);
      const std::string name = array.attribute("Name").value();
      if (components < 1 || components > most_components) continue;
      const StoredList all =
          document.list_of(array)(components * (on_cells ? cells->count : points));
      piece.fields.push_back(
          {name.empty() ? "unnamed" : name, on_cells, components,
           on_cells && own < cells->count ? some_of(all, {cells, &cells->kept}, components) : all});
    }
  }
  return piece;
}

/// ParaView calls it TimeValue, and VisIt TIME.
std::optional<double> time_in(const VtkDocument& document) {
  for (const pugi::xml_node array : document.content().child("FieldData").children("DataArray")) {
    if (is_among(array.attribute("Name").value(), " timevalue time ") &&
        array.attribute("type").value() != std::string_view("String") &&
        count_attribute(array, "NumberOfTuples", 1, document.path()) == 1)
      return numbers_in(document.list_of(array)(1))[0];
  }
  return std::nullopt;
}

VtkDocument listed_document(const VtkDocument& list, const char* name) {
  const fs::path path = list.path().parent_path() / name;
  if (!is_there(path)) {
    refuse(list.path().string(), fmt::format("it lists {}, which is missing", path.string()),
           "put that file back");
  }
  InputFile file(path);
  if (file.peek(0, 4 * kibibyte).find("<VTKFile") != std::string::npos) return VtkDocument(path);
  refuse_foreign_file(path, file);
  refuse_damaged(path, file.size() == 0 ? "it is empty" : "it is in none of VTK's XML formats");
}

void add_pieces(const VtkDocument& document, Snapshot& snapshot, bool may_list, Index step = -1) {
  const bool lists = may_list && document.kind() == "PUnstructuredGrid";
  if (!lists && document.kind() != "UnstructuredGrid")
    refuse_for_paraview(document.path(), "a VTK file of the type " + document.kind());
  if (!snapshot.time) snapshot.time = time_in(document);
  snapshot.files.push_back(document.path());
  for (const pugi::xml_node node : document.content().children("Piece")) {
    if (lists) {
      add_pieces(listed_document(document, node.attribute("Source").value()), snapshot, false);
    } else if (MeshPiece piece = piece_in(document, node, step); piece.points > 0) {
      snapshot.pieces.push_back(std::make_shared<const MeshPiece>(std::move(piece)));
    }
  }
}

/// Entries of one time are its pieces if their parts differ, and else the same step again.
std::vector<Snapshot> collected_snapshots(const VtkDocument& collection) {
  std::vector<Snapshot> snapshots;
  std::map<std::pair<std::optional<double>, std::string>, Index> repeats;
  std::map<std::pair<std::optional<double>, Index>, std::size_t> positions;
  for (const pugi::xml_node entry : collection.content().children("DataSet")) {
    const std::string step = entry.attribute("timestep").value();
    const std::optional<double> time = parse_number(step);
    if (!step.empty() && !(time && std::isfinite(*time)))
      refuse_damaged(collection.path(), fmt::format("its timestep '{}' is no number", step));
    const std::string part =
        fmt::format("{} {} {}", entry.attribute("part").value(), entry.attribute("group").value(),
                    entry.attribute("name").value());
    const VtkDocument document = listed_document(collection, entry.attribute("file").value());
    const auto [found, fresh] =
        positions.emplace(std::pair(time, repeats[{time, part}]++), snapshots.size());
    if (fresh) snapshots.push_back({document.path().string(), time});
    add_pieces(document, snapshots[found->second], true);
  }
  return snapshots;
}

}  // namespace

std::unique_ptr<DataFile> open_vtk(const fs::path& path) {
  const VtkDocument document(path);
  if (document.kind() == "Collection")
    return file_of_snapshots("PVD", collected_snapshots(document));
  std::vector<Snapshot> snapshots;
  for (const std::string& time : words_in(document.content(), "TimeValues")) {
    snapshots.push_back({path.string() + " at time " + time, parse_number(time)});
    add_pieces(document, snapshots.back(), true, std::ssize(snapshots) - 1);
  }
  if (snapshots.empty())
    add_pieces(document, snapshots.emplace_back(Snapshot{path.string()}), true);
  return file_of_snapshots(document.kind() == "UnstructuredGrid" ? "VTU" : "PVTU",
                           std::move(snapshots));
}

}  // namespace tqdeim::io
