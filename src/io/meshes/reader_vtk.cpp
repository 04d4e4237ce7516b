#include <nlohmann/json.hpp>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/formats/foreign_formats.hpp"
#include "io/meshes/vtk_pieces.hpp"
#include "io/text/nesting.hpp"
#include "io/text/text_file.hpp"

// A .vtu, .vtp, .vti, .vts or .vtr file is one snapshot. One with a P before its type lists the
// pieces of a snapshot, and a .vtm file its blocks. A .pvd or .series file lists any of those with
// their times.
namespace tqdeim::io {
namespace {

/// ParaView calls it TimeValue, and VisIt TIME.
std::optional<double> time_in(const VtkDocument& document) {
  const pugi::xml_node inner = document.content().child("FieldData");
  for (const pugi::xml_node array :
       (inner.empty() ? document.content().parent().child("FieldData") : inner)
           .children("DataArray")) {
    if (is_among(array.attribute("Name").value(), " timevalue time ") &&
        array.attribute("type").value() != std::string_view("String") &&
        count_attribute(array, "NumberOfTuples", 1, document.path()) == 1)
      return numbers_in(document.list_of(array)(1))[0];
  }
  return std::nullopt;
}

VtkDocument listed_document(const fs::path& list, const std::string& name) {
  const fs::path path = list.parent_path() / name;
  if (!is_there(path)) {
    refuse(list.string(), fmt::format("it lists {}, which is missing", path.string()),
           "put that file back");
  }
  InputFile file(path);
  if (file.peek(0, 4 * kibibyte).find("<VTKFile") != std::string::npos) return VtkDocument(path);
  refuse_foreign_file(path, file);
  refuse_damaged(path, file.size() == 0 ? "it is empty" : "it is in none of VTK's XML formats");
}

/// As the suffix of its files. Empty for a type that is not read.
std::string format_of(const std::string& kind) {
  static const std::map<std::string, std::string> formats{{"UnstructuredGrid", "VTU"},
                                                          {"PolyData", "VTP"},
                                                          {"ImageData", "VTI"},
                                                          {"StructuredGrid", "VTS"},
                                                          {"RectilinearGrid", "VTR"}};
  if (formats.contains(kind)) return formats.at(kind);
  if (kind.starts_with('P') && formats.contains(kind.substr(1)))
    return "P" + formats.at(kind.substr(1));
  return is_among(kind,
                  " vtkmultiblockdataset vtkpartitioneddataset vtkpartitioneddatasetcollection ")
             ? "VTM"
             : "";
}

/// The files of all blocks. Surfaces beside solids are their boundaries, and repeat their values.
std::vector<std::string> blocks_of(const VtkDocument& document) {
  std::vector<std::string> files;
  // find_node walks the whole tree without recursion, however deep a file nests its blocks.
  document.content().find_node([&](pugi::xml_node node) {
    if (const std::string file = node.attribute("file").value(); !file.empty())
      files.push_back(file);
    return false;
  });
  const auto is_surface = [](const std::string& file) { return file.ends_with("vtp"); };
  if (!std::ranges::all_of(files, is_surface)) std::erase_if(files, is_surface);
  return files;
}

/// `depth` counts the lists that have led to the document.
void add_pieces(const VtkDocument& document, Snapshot& snapshot, Index depth = 0, Index step = -1) {
  const std::string format = format_of(document.kind());
  if (format.empty())
    refuse_for_paraview(document.path(), "a VTK file of the type " + document.kind());
  if (depth > 3 || snapshot.files.size() > 100'000)
    refuse_damaged(document.path(), "its files list each other");
  if (!snapshot.time) snapshot.time = time_in(document);
  snapshot.files.push_back(document.path());
  for (const std::string& file : format == "VTM" ? blocks_of(document) : std::vector<std::string>())
    add_pieces(listed_document(document.path(), file), snapshot, depth + 1);
  for (const pugi::xml_node node : document.content().children(format == "VTM" ? "" : "Piece")) {
    if (format.starts_with('P')) {
      add_pieces(listed_document(document.path(), node.attribute("Source").value()), snapshot,
                 depth + 1);
    } else if (MeshPiece piece = vtk_piece(document, node, step); piece.points > 0) {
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
    const VtkDocument document =
        listed_document(collection.path(), entry.attribute("file").value());
    const auto [found, fresh] =
        positions.emplace(std::pair(time, repeats[{time, part}]++), snapshots.size());
    if (fresh) snapshots.push_back({document.path().string(), time});
    add_pieces(document, snapshots[found->second]);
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
    add_pieces(document, snapshots.back(), 0, std::ssize(snapshots) - 1);
  }
  if (snapshots.empty()) add_pieces(document, snapshots.emplace_back(Snapshot{path.string()}));
  return file_of_snapshots(format_of(document.kind()), std::move(snapshots));
}

std::unique_ptr<DataFile> open_vtk_series(const fs::path& path) {
  const std::string text = read_text(path);
  check_nesting(path.string(), text);
  const auto json = nlohmann::json::parse(text, nullptr, false, true);
  if (!json.contains("files") || !json["files"].is_array())
    refuse_damaged(path, "it is no JSON with a list of files");
  std::vector<Snapshot> snapshots;
  for (const auto& entry : json["files"]) {
    if (!entry.contains("name") || !entry["name"].is_string() || !entry.contains("time") ||
        !entry["time"].is_number())
      refuse_damaged(path, fmt::format("its entry {} lacks a name or a time", snapshots.size()));
    const VtkDocument document = listed_document(path, entry["name"].get<std::string>());
    add_pieces(document, snapshots.emplace_back(
                             Snapshot{document.path().string(), entry["time"].get<double>()}));
  }
  return file_of_snapshots("VTK series", std::move(snapshots));
}

}  // namespace tqdeim::io
