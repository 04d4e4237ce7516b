#include "io/meshes/reader_xdmf.hpp"

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/mesh.hpp"
#include "core/text.hpp"
#include "io/meshes/snapshots.hpp"
#include "io/meshes/xdmf_items.hpp"

// meshio and PETSc put all fields of a step into one grid of a temporal collection. FEniCS makes a
// collection for each field. A spatial collection holds the pieces of one step.
namespace tqdeim::io {
namespace {

/// Under any of its spellings, as Tet_10 and Tetrahedron_10. Null for Mixed.
const CellShape* shape_named(const std::string& name, const XdmfDocument& document) {
  const auto key = [](const std::string& text) {
    return text.substr(0, text.starts_with("poly") ? 5 : 3) +
           text.substr(std::min(text.find('_'), text.size()));
  };
  for (const CellShape& kind : cell_shapes()) {
    if (key(lower_case(kind.name)) == key(name) && kind.number != shape::polyhedron) return &kind;
  }
  if (name == "mixed") return nullptr;
  document.refuse_unread(
      fmt::format("its mesh is of the type '{}'", name),
      name.ends_with("mesh")
          ? "name the datasets of its HDF5 file, as in 'run.h5:u/*' with a join in time"
          : "save it as .pvd with ParaView");
}

/// In a series, meshio leaves out the number of points of a vertex. That reading is tried second.
void add_mixed_cells(Mesh& mesh, Extent list, Index count) {
  mesh.cells = std::move(list);
  try {
    if (count_cells(mesh, "") == count || count < 0) return;
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): check_mesh refuses it if this fails too
  }
  Mesh mended;
  for (std::span<const Index> rest = mesh.cells; !rest.empty();) {
    const CellShape* kind = cell_shape(rest[0]);
    const Index points = kind == nullptr ? 0 : kind->number == shape::vertices ? 1 : kind->points;
    if (points == 0 || points >= std::ssize(rest)) return;
    add_cell(mended, *kind, rest.subspan(1, points));
    rest = rest.subspan(1 + points);
  }
  mesh.cells = std::move(mended.cells);
}

class XdmfReader {
 public:
  XdmfReader(std::string_view text, const fs::path& path)
      : document_(text, path), items_(document_) {}

  std::vector<Snapshot> snapshots() {
    for (const pugi::xml_node domain : document_.children(document_.root(), "Domain")) {
      for (const pugi::xml_node grid : document_.children(domain, "Grid")) visit(grid, {}, 0);
    }
    return std::move(snapshots_);
  }

 private:
  struct Moment {
    std::optional<double> time;
    Index step = -1;  ///< within a temporal collection
  };

  void visit(pugi::xml_node grid, Moment moment, int depth) {
    if (depth > 16 || ++grids_ > 4 * mebibyte)
      refuse(document_.path().string(), "its grids are over 16 deep, or over 2^22",
             "check how it was written");
    const pugi::xml_node time = document_.child(grid, "Time");
    if (!time.attribute("Value").empty())
      moment.time = parse_number(time.attribute("Value").value());
    const std::string kind = word_in(grid, "GridType");
    if (kind != "collection" && kind != "tree") {
      add_grid(grid, moment);
      return;
    }
    const bool temporal = word_in(grid, "CollectionType", "CollectionType") == "temporal";
    const std::vector<pugi::xml_node> members = document_.children(grid, "Grid");
    const std::vector<double> times = listed_times(time, std::ssize(members));
    for (Index i = 0; i < std::ssize(members); ++i) {
      if (temporal) moment = {i < std::ssize(times) ? std::optional(times[i]) : std::nullopt, i};
      visit(members[i], moment, depth + 1);
    }
  }

  std::vector<double> listed_times(pugi::xml_node time, Index count) {
    const std::string kind = word_in(time, "TimeType");
    if (kind != "list" && kind != "hyperslab") return {};
    std::vector<double> numbers = numbers_in(items_.list_of(document_.child(time, "DataItem")));
    if (kind == "list" || numbers.size() < 2) return numbers;
    std::vector<double> times;
    for (Index i = 0; i < count; ++i) times.push_back(numbers[0] + to_double(i) * numbers[1]);
    return times;
  }

  /// Sets the number of points, and returns what reads them.
  std::function<Mesh()> points_of(pugi::xml_node geometry, MeshPiece& piece,
                                  std::vector<StoredList>& lists) {
    const std::string kind = word_in(geometry, "GeometryType");
    if (!kind.empty() && !is_among(kind, " xyz xy x_y_z x_y "))
      document_.refuse_unread(fmt::format("its geometry is of the type '{}'", kind),
                              "write XYZ or XY");
    const Index axes = kind.ends_with('y') ? 2 : 3;
    const std::vector<pugi::xml_node> items = document_.children(geometry, "DataItem");
    const Index count = kind.find('_') == std::string::npos ? 1 : axes;
    if (std::ssize(items) != count)
      refuse_damaged(document_.path(), "a grid has no valid Geometry");
    for (const pugi::xml_node item : items) lists.push_back(items_.list_of(item));
    // PETSc calls the points of a line XY too.
    const Extent extent = items_.extent_of_item(items[0]);
    const Index width = count > 1 ? 1
                        : extent.size() > 1 && extent.back() <= 3
                            ? std::max<Index>(extent.back(), 1)
                            : axes;
    const Index points = piece.points = product(extent) / width;
    return [=, path = document_.path()] {
      Mesh mesh{.plane = width * count < 3};
      for (Index i = 0; i < count; ++i) {
        const std::vector<double> numbers = numbers_in(lists[i]);
        if (std::ssize(numbers) != points * width)
          refuse_damaged(path, "a grid has no valid Geometry");
        mesh.points.resize(3 * points);
        for (Index j = 0; j < points * width; ++j)
          mesh.points[j / width * 3 + j % width + i] = numbers[j];
      }
      return mesh;
    };
  }

  /// Sets the number of cells, and returns what adds them to a mesh.
  std::function<void(Mesh&)> cells_of(pugi::xml_node topology, Index cells_by_attributes,
                                      MeshPiece& piece, std::vector<StoredList>& lists) {
    const fs::path path = document_.path();
    const pugi::xml_node item = document_.child(topology, "DataItem");
    const CellShape* kind = topology.empty()
                                ? cell_shape(shape::vertices)
                                : shape_named(word_in(topology, "TopologyType"), document_);
    if (item.empty()) return [](Mesh&) {};
    const StoredList list = lists.emplace_back(items_.list_of(item));
    const Extent extent = items_.extent_of_item(item);
    const Index base = count_attribute(topology, "BaseOffset", 0, path);
    if (kind == nullptr) {
      piece.cells = count_attribute(topology, "NumberOfElements",
                                    count_attribute(topology, "Dimensions", 0, path), path);
      if (base != 0)
        document_.refuse_unread("its mixed cells have an offset", "count the points from 0");
      // ParaView gives the length of the list.
      if (piece.cells == 0 || piece.cells == product(extent)) piece.cells = cells_by_attributes;
      return
          [=, count = piece.cells](Mesh& mesh) { add_mixed_cells(mesh, indices_in(list), count); };
    }
    const Index each = kind->points > 0
                           ? kind->points
                           : count_attribute(topology, "NodesPerElement",
                                             extent.size() > 1 ? extent.back() : 1, path);
    if (each < 1 || product(extent) % each != 0)
      refuse_damaged(path, "a grid has no valid Topology");
    piece.cells = product(extent) / each;
    return [=](Mesh& mesh) {
      Extent points = indices_in(list);
      for (Index& point : points) point -= base;
      mesh.cells.reserve(points.size() / each * (each + 2));
      for (Index i = 0; i + each <= std::ssize(points); i += each)
        add_cell(mesh, *kind, std::span(points).subspan(i, each));
    };
  }

  MeshField field_of(pugi::xml_node attribute, const MeshPiece& piece) {
    MeshField field{attribute.attribute("Name").as_string("unnamed"),
                    word_in(attribute, "Center", "Center") == "cell"};
    const Index places = field.on_cells ? piece.cells : piece.points;
    field.values = or_refused_later([&] {
      if (word_in(attribute, "ItemType", "ItemType") == "finiteelementfunction") {
        document_.refuse_unread(fmt::format("'{}' is a checkpoint of FEniCS", field.name),
                                "write it with write in place of write_checkpoint");
      }
      const pugi::xml_node item = document_.child(attribute, "DataItem");
      // The components are the axes after those of the places.
      const Extent extent = items_.extent_of_item(item);
      for (std::size_t axis = 1; axis <= extent.size(); ++axis) {
        const Index rest = product(std::span(extent).subspan(axis));
        if (product(std::span(extent).first(axis)) == places && rest >= 1 &&
            rest <= most_components)
          field.components = rest;
      }
      if (extent == Extent{3 * std::min(places, StoredList::most)} &&
          word_in(attribute, "AttributeType") == "vector")
        field.components = 3;
      return items_.list_of(item);
    });
    return field;
  }

  /// By the first of the attributes that is on cells; -1 if none is.
  Index cells_with_values(std::span<const pugi::xml_node> attributes) {
    for (const pugi::xml_node attribute : attributes) {
      const pugi::xml_node item = document_.child(attribute, "DataItem");
      if (word_in(attribute, "Center", "Center") != "cell") continue;
      return item.attribute("Dimensions").empty() ? 0 : items_.extent_of_item(item)[0];
    }
    return -1;
  }

  void add_grid(pugi::xml_node grid, Moment moment) {
    std::vector<pugi::xml_node> attributes = document_.children(grid, "Attribute");
    std::erase_if(attributes, [](pugi::xml_node each) {
      return is_among(word_in(each, "Center", "Center"), " grid face edge ");
    });
    if (attributes.empty()) return;
    items_.files.clear();
    MeshPiece piece;
    std::vector<StoredList> cell_lists;
    std::vector<StoredList> lists;
    const pugi::xml_node topology = document_.child(grid, "Topology");
    const auto add_cells = cells_of(topology, cells_with_values(attributes), piece, cell_lists);
    const auto read_points = points_of(document_.child(grid, "Geometry"), piece, lists);
    append(lists, cell_lists);
    piece.read = [=](bool with_cells) {
      Mesh mesh = read_points();
      if (with_cells) add_cells(mesh);
      return mesh;
    };
    piece.signature = [lists, kind = word_in(topology, "TopologyType")] {
      std::string all = kind;
      for (const StoredList& list : lists) all += "\n" + list.signature();
      return all;
    };
    for (const pugi::xml_node attribute : attributes)
      piece.fields.push_back(field_of(attribute, piece));
    Snapshot& snapshot = snapshot_at(moment);
    snapshot.pieces.push_back(std::make_shared<const MeshPiece>(std::move(piece)));
    append(snapshot.files, items_.files);
  }

  Snapshot& snapshot_at(Moment moment) {
    if (moment.time && std::isnan(*moment.time)) moment.time.reset();
    const auto [found, fresh] =
        positions_.emplace(std::pair(moment.step, moment.time), snapshots_.size());
    const std::string when = moment.time       ? fmt::format(" at time {}", *moment.time)
                             : moment.step < 0 ? ""
                                               : fmt::format(" at step {}", moment.step);
    if (fresh) snapshots_.push_back({document_.path().string() + when, moment.time});
    return snapshots_[found->second];
  }

  XdmfDocument document_;
  XdmfItems items_;
  std::vector<Snapshot> snapshots_;
  std::map<std::pair<Index, std::optional<double>>, std::size_t> positions_;
  Index grids_ = 0;
};

std::string text_of_xdmf(const fs::path& path) {
  InputFile file(path);
  if (file.size() > most_xml_bytes)
    refuse(path.string(), "it is XML of over 256 MiB", "write its values as HDF5");
  return file.peek(0, file.size());
}

}  // namespace

std::unique_ptr<DataFile> open_xdmf(const fs::path& path) {
  return file_of_snapshots("XDMF", XdmfReader(text_of_xdmf(path), path).snapshots());
}

std::optional<fs::path> xdmf_with_mesh_in(const fs::path& heavy, const std::string& dataset) {
  for (const char* suffix : {".xdmf", ".xmf", ""}) {
    fs::path path = fs::path(heavy).replace_extension(suffix);
    if (!is_among(path.extension().string(), " .xdmf .xmf ") || path == heavy || !is_there(path))
      continue;
    try {
      XdmfDocument document(text_of_xdmf(path), path);
      const XdmfItems items(document);
      for (const pugi::xpath_node& part : document.root().select_nodes("//Geometry | //Topology")) {
        for (const pugi::xml_node item : document.children(part.node(), "DataItem")) {
          const auto [file, name] = items.dataset_of(item);
          if (name == dataset && file.filename() == heavy.filename()) return path;
        }
      }
    } catch (const Error& error) {
      // A file that was not named is no reason to refuse one that was.
      if (error.kind() != Error::Kind::input) throw;
    }
  }
  return std::nullopt;
}

}  // namespace tqdeim::io
