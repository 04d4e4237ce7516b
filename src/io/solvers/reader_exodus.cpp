#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/mesh.hpp"
#include "io/formats/cf_coordinates.hpp"
#include "io/formats/vectors.hpp"
#include "io/meshes/snapshots.hpp"

// Exodus II is NetCDF with fixed names, which count from 1. The values of nodal variable 2 are
// vals_nod_var2, and those of element variable 2 in block 3 are vals_elem_var2eb3.
namespace tqdeim::io {
namespace {

/// The file as NetCDF. Its arrays are open for as long as any step reads from them.
class Netcdf {
 public:
  Netcdf(std::unique_ptr<DataFile> given, fs::path name)
      : file(std::move(given)), path(std::move(name)) {
    for (const Variable& each : file->variables) by_name_[each.name] = &each;
  }

  std::unique_ptr<DataFile> file;
  fs::path path;

  [[nodiscard]] const Variable* find(const std::string& name) const {
    return by_name_.contains(name) ? by_name_.at(name) : nullptr;
  }

  /// Refuses one that has not so many axes, or more values than the file could hold.
  [[nodiscard]] const Variable& need(const std::string& name, std::size_t axes) const {
    const Variable* found = find(name);
    if (found == nullptr || found->extent.size() != axes || found->complex ||
        product(std::span(found->extent).subspan(name.starts_with("vals_") ? 1 : 0)) / 1024 >
            InputFile(path).size())
      refuse_damaged(path, fmt::format("as Exodus II, it lacks a sound '{}'", name));
    return *found;
  }

  /// Counted from 0. Refuses any from `end` on.
  [[nodiscard]] Extent indices(const Variable& variable, Index end) const {
    Extent all;
    for (const double number : all_numbers(*file, variable)) {
      if (!(number >= 1 && number <= to_double(end)))
        refuse_damaged(path, fmt::format("'{}' counts beyond the mesh", variable.name));
      all.push_back(static_cast<Index>(number) - 1);
    }
    return all;
  }

  [[nodiscard]] std::vector<std::string> names(const std::string& list) const {
    const auto found = std::ranges::find(file->texts, list, &Variable::name);
    return found == file->texts.end() ? std::vector<std::string>() : all_texts(*file, *found);
  }

  std::shared_ptr<Array> open(const Variable& variable) {
    std::shared_ptr<Array> array = open_[&variable].lock();
    if (!array) open_[&variable] = array = file->open(variable);
    return array;
  }

 private:
  std::map<std::string, const Variable*> by_name_;
  std::map<const Variable*, std::weak_ptr<Array>> open_;
};

/// Some places of a field: the last axis of a variable, at fixed positions on the others.
struct PlaceRun {
  const Variable* variable = nullptr;  ///< null for a block that lacks the field
  Box leading{};
  Index places = 0;
};

class PlaceRuns final : public Array {
 public:
  PlaceRuns(std::shared_ptr<Netcdf> netcdf, std::vector<PlaceRun> all)
      : netcdf_(std::move(netcdf)), all_(std::move(all)), open_(all_.size()) {}

  void read(const Box& box, std::span<double> values) override {
    std::ranges::fill(values, NAN);
    for (Index i = 0, first = 0; i < std::ssize(all_); first += all_[i++].places) {
      const Range both = tqdeim::overlap(box[0], {first, first + all_[i].places});
      if (both.empty() || all_[i].variable == nullptr) continue;
      Box own = all_[i].leading;
      own.push_back({both.begin - first, both.end - first});
      const std::span<double> some = values.subspan(both.begin - box[0].begin, both.size());
      if (!open_[i]) open_[i] = netcdf_->open(*all_[i].variable);
      open_[i]->read(own, some);
      all_[i].variable->packing.unpack(some);
    }
  }

 private:
  std::shared_ptr<Netcdf> netcdf_;
  std::vector<PlaceRun> all_;
  std::vector<std::shared_ptr<Array>> open_;
};

class ExodusMesh {
 public:
  explicit ExodusMesh(std::shared_ptr<Netcdf> netcdf) : netcdf_(std::move(netcdf)) {
    nodes = netcdf_->find("coordx") != nullptr ? netcdf_->need("coordx", 1).extent[0]
                                               : netcdf_->need("coord", 2).extent[1];
    // A block without elements has no such variable.
    for (Index number = 1; number <= std::ssize(netcdf_->file->variables); ++number) {
      const std::string name = fmt::format("connect{}", number);
      if (netcdf_->find(name) == nullptr) continue;
      const Variable& block = netcdf_->need(name, netcdf_->find(name)->extent.size() == 1 ? 1 : 2);
      if (block.extent.size() == 1)
        refuse(netcdf_->path.string(), "it has polygons or polyhedra",
               "save it as .vtu with ParaView");
      blocks[number] = &block;
      elements += block.extent[0];
    }
  }

  Index nodes = 0;
  Index elements = 0;
  std::map<Index, const Variable*> blocks;

  [[nodiscard]] Mesh read(bool with_cells) const {
    Mesh mesh{std::vector<double>(3 * nodes)};
    std::vector<double> all;
    for (const char* name : {"coord", "coordx", "coordy", "coordz"}) {
      if (const Variable* found = netcdf_->find(name))
        append(all,
               all_numbers(*netcdf_->file, netcdf_->need(name, found->name == "coord" ? 2 : 1)));
    }
    if (nodes == 0 || std::ssize(all) % nodes != 0 || std::ssize(all) > 3 * nodes)
      refuse_damaged(netcdf_->path, "its coordinates do not fit its nodes");
    for (Index i = 0; i < std::ssize(all); ++i) mesh.points[i % nodes * 3 + i / nodes] = all[i];
    mesh.plane = std::ssize(all) < 3 * nodes;
    for (const auto& [number, block] : with_cells ? blocks : decltype(blocks)()) {
      const Extent all_nodes = netcdf_->indices(*block, nodes);
      const CellShape& kind = shape_of(*block);
      const Index corners = kind.points > 0 ? kind.points : std::min<Index>(block->extent[1], 2);
      for (Index i = 0; i < block->extent[0]; ++i)
        add_cell(mesh, kind, std::span(all_nodes).subspan(i * block->extent[1], corners));
    }
    return mesh;
  }

  /// Side sets, and for nodes also node sets. One without a name goes by its id.
  [[nodiscard]] std::map<std::string, Extent> patches(bool on_cells) const {
    std::map<std::string, Extent> all;
    for (const auto& [number, name] : sets("ss", "elem_ss")) {
      const Extent own =
          netcdf_->indices(netcdf_->need(fmt::format("elem_ss{}", number), 1), elements);
      append(all[name],
             on_cells
                 ? own
                 : nodes_of_sides(own, netcdf_->indices(
                                           netcdf_->need(fmt::format("side_ss{}", number), 1), 6)));
    }
    for (const auto& [number, name] :
         on_cells ? std::map<Index, std::string>() : sets("ns", "node_ns"))
      append(all[name],
             netcdf_->indices(netcdf_->need(fmt::format("node_ns{}", number), 1), nodes));
    return all;
  }

 private:
  /// The corners of an element are its first nodes.
  [[nodiscard]] const CellShape& shape_of(const Variable& block) const {
    const std::string type = lower_case(block.attribute("elem_type")).substr(0, 3);
    const Index count = block.extent[1];
    const Index number = type == "hex"                                                    ? 9
                         : type == "wed"                                                  ? 8
                         : type == "pyr"                                                  ? 7
                         : type == "tet"                                                  ? 6
                         : type == "tri" || (type == "she" && (count == 3 || count == 6)) ? 4
                         : type == "qua" || (type == "she" && count > 3)                  ? 5
                         : count > 1 ? shape::line
                                     : shape::vertices;
    if (count < std::max<Index>(cell_shape(number)->points, 1))
      refuse_damaged(netcdf_->path, "an element lacks corners");
    return *cell_shape(number);
  }

  [[nodiscard]] std::map<Index, std::string> sets(const std::string& kind,
                                                  const std::string& list) const {
    std::map<Index, std::string> found;
    if (netcdf_->find(kind + "_prop1") == nullptr) return found;
    const std::vector<double> ids = all_numbers(*netcdf_->file, netcdf_->need(kind + "_prop1", 1));
    std::vector<std::string> names = netcdf_->names(kind + "_names");
    names.resize(ids.size());
    for (Index i = 0; i < std::ssize(ids); ++i) {
      if (netcdf_->find(fmt::format("{}{}", list, i + 1)) != nullptr)
        found[i + 1] = names[i].empty() ? fmt::format("{}", ids[i]) : names[i];
    }
    return found;
  }

  [[nodiscard]] Extent nodes_of_sides(const Extent& own, const Extent& sides) const {
    if (own.size() != sides.size())
      refuse_damaged(netcdf_->path, "a side set does not fit its elements");
    Extent found;
    for (Index first = 0; const auto& [number, block] : blocks) {
      const Extent all = netcdf_->indices(*block, nodes);
      const bool shell =
          lower_case(block->attribute("elem_type")).find("shell") != std::string::npos;
      for (std::size_t i = 0; i < own.size(); ++i) {
        if (!Range{first, first + block->extent[0]}.contains(own[i])) continue;
        const auto points =
            std::span(all).subspan((own[i] - first) * block->extent[1], block->extent[1]);
        // A shell counts its two faces before its edges.
        const Index side = sides[i] - (shell ? 2 : 0);
        const std::vector<Extent> faces = faces_of(shape_of(*block), points);
        append(found, side >= 0 && side < std::ssize(faces) ? std::span(faces[side]) : points);
      }
      first += block->extent[0];
    }
    return found;
  }

  std::shared_ptr<Netcdf> netcdf_;
};

/// The runs of a field at the first step.
struct ExodusField {
  std::string name;
  bool on_cells = false;
  std::vector<PlaceRun> runs{};
};

std::vector<ExodusField> fields_in(const Netcdf& netcdf, const ExodusMesh& mesh, Index steps) {
  const auto run_of = [&](const std::string& name, Box leading, Index places) {
    const Variable& variable = netcdf.need(name, leading.size() + 1);
    if (variable.extent[0] != steps || variable.extent.back() != places ||
        variable.extent[leading.size() - 1] < leading.back().end)
      refuse_damaged(netcdf.path, fmt::format("'{}' does not fit its mesh and times", name));
    return PlaceRun{&variable, std::move(leading), places};
  };
  std::vector<ExodusField> fields;
  for (Index i = 0; const std::string& name : netcdf.names("name_nod_var")) {
    const bool together = netcdf.find("vals_nod_var") != nullptr;
    fields.push_back(
        {name,
         false,
         {together ? run_of("vals_nod_var", {{0, 1}, {i, i + 1}}, mesh.nodes)
                   : run_of(fmt::format("vals_nod_var{}", i + 1), {{0, 1}}, mesh.nodes)}});
    ++i;
  }
  for (Index i = 0; const std::string& name : netcdf.names("name_elem_var")) {
    ExodusField& field = fields.emplace_back(ExodusField{name, true});
    ++i;
    for (const auto& [number, block] : mesh.blocks) {
      const std::string own = fmt::format("vals_elem_var{}eb{}", i, number);
      field.runs.push_back(netcdf.find(own) == nullptr
                               ? PlaceRun{nullptr, {{0, 1}}, block->extent[0]}
                               : run_of(own, {{0, 1}}, block->extent[0]));
    }
  }
  return fields;
}

/// The fields under their names, then the global variables, and then those of NetCDF.
class ExodusFile final : public DataFile {
 public:
  ExodusFile(const DataFile& named, const std::shared_ptr<Netcdf>& netcdf,
             const std::vector<double>& times)
      : netcdf_(netcdf) {
    format = "Exodus II";
    variables = named.variables;
    texts = netcdf->file->texts;
    mark_vectors();
    for (Index i = 0; const std::string& name : netcdf->names("name_glo_var")) {
      const Variable& all = netcdf->need("vals_glo_var", 2);
      if (i >= all.extent[1] || all.extent[0] != std::ssize(times)) break;
      Variable whole = all;
      whole.reopen = [netcdf, &all] { return netcdf->file->open(all); };
      Variable& own = variables.emplace_back(column_of(whole, i++));
      own.name = name;
      own.describing = true;
      own.times.values = times;
    }
    first_raw_ = variables.size();
    for (const Variable& raw : netcdf->file->variables) {
      Variable& own = variables.emplace_back(raw);
      own.describing = own.describing || !named.variables.empty();
    }
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return position_of(variable) < first_raw_ ? variable.reopen() : netcdf_->file->open(variable);
  }
  [[nodiscard]] std::vector<std::string> read_texts(const Variable& variable) const override {
    return netcdf_->file->read_texts(variable);
  }

 private:
  /// As vel_x and vel_y, or DISPLX and DISPLY.
  void mark_vectors() {
    for (std::size_t i = 0; i + 1 < variables.size(); ++i) {
      const std::string& first = variables[i].name;
      if (first.size() < 2 || !lower_case(first).ends_with('x')) continue;
      const auto follows = [&](std::size_t j) {
        return i + j < variables.size() &&
               variables[i + j].name ==
                   first.substr(0, first.size() - 1) + static_cast<char>(first.back() + j);
      };
      const std::string stem =
          first.substr(0, first.size() - (first[first.size() - 2] == '_' ? 2 : 1));
      for (std::size_t j = 0; j < 3 && follows(1) && follows(j); ++j)
        variables[i + j].vector = stem;
    }
  }

  std::shared_ptr<Netcdf> netcdf_;
  std::size_t first_raw_ = 0;
};

}  // namespace

std::unique_ptr<DataFile> as_exodus(std::unique_ptr<DataFile> file, const fs::path& path) {
  const auto has = [&](const char* name) {
    return std::ranges::count(file->variables, name, &Variable::name) > 0;
  };
  if (!has("time_whole") || !(has("coordx") || has("coord"))) return file;
  const auto netcdf = std::make_shared<Netcdf>(std::move(file), path);
  const auto mesh = std::make_shared<const ExodusMesh>(netcdf);
  const std::vector<double> times = all_numbers(*netcdf->file, netcdf->need("time_whole", 1));
  std::vector<ExodusField> fields = fields_in(*netcdf, *mesh, std::ssize(times));
  const MeshPiece shape{mesh->nodes,
                        mesh->elements > 0 ? mesh->elements : -1,
                        [mesh](bool with_cells) { return mesh->read(with_cells); },
                        [path] { return path.string(); },
                        {},
                        [mesh](bool on_cells) { return mesh->patches(on_cells); }};
  std::vector<Snapshot> snapshots;
  for (Index step = 0; step < std::ssize(times); ++step) {
    MeshPiece piece = shape;
    for (auto& [name, on_cells, runs] : fields) {
      for (PlaceRun& each : runs) each.leading[0] = {step, step + 1};
      piece.fields.push_back(
          {name,
           on_cells,
           1,
           {on_cells ? mesh->elements : mesh->nodes, "float64",
            [netcdf, own = runs] { return std::make_unique<PlaceRuns>(netcdf, own); }}});
    }
    snapshots.push_back({path.string(),
                         times[step],
                         {std::make_shared<const MeshPiece>(std::move(piece))},
                         {path}});
  }
  return std::make_unique<ExodusFile>(*file_of_snapshots("", std::move(snapshots)), netcdf, times);
}

}  // namespace tqdeim::io
