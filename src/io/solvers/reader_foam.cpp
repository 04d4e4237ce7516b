#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/solvers/foam_fields.hpp"
#include "io/solvers/foam_mesh.hpp"
#include "io/solvers/foam_text.hpp"
#include "io/solvers/folders.hpp"

// A case has a folder for each time, with a file for each field. A decomposed one has those in
// processor0, processor1 and so on.
namespace tqdeim::io {
namespace {

using TimeFolders = std::vector<std::pair<double, std::string>>;

/// Without the initial state: the time 0, or a first folder that no solver has stamped.
TimeFolders results_in(const fs::path& folder) {
  TimeFolders times = time_folders(folder);
  const auto is_stamped = [&](std::size_t i) {
    return foam_file(folder / times[i].second / "uniform/time").has_value();
  };
  if (!times.empty() &&
      (times[0].first == 0 || (times.size() > 1 && !is_stamped(0) && is_stamped(1))))
    times.erase(times.begin());
  return times;
}

class FoamCase {
 public:
  explicit FoamCase(fs::path folder)
      : folder_(std::move(folder)), homes_{folder_}, times_(results_in(folder_)) {
    // After reconstructPar -latestTime, the processors still have the most.
    if (TimeFolders apart = results_in(folder_ / "processor0"); apart.size() > times_.size()) {
      times_ = std::move(apart);
      homes_.clear();
      while (is_there(folder_ / fmt::format("processor{}", homes_.size())))
        homes_.push_back(folder_ / fmt::format("processor{}", homes_.size()));
    }
    refuse_if_unreadable();
    mesh_ = foam_mesh(mesh_folder(folder_), mesh_files_);
    if (homes_[0] == folder_) return;
    std::vector<fs::path> meshes;
    for (const fs::path& home : homes_) meshes.push_back(mesh_folder(home));
    decomposition_ = std::make_shared<Decomposition>(std::move(meshes), mesh_.cells);
  }

  std::vector<Snapshot> snapshots() {
    std::vector<std::vector<std::string>> names;
    for (const auto& [time, name] : times_) names.push_back(field_files(homes_[0] / name));
    std::vector<Snapshot> all;
    for (const auto& [time, name] : times_) {
      MeshPiece piece = mesh_;
      for (const std::string& field : names[all.size()]) {
        if (!kinds_[field]) continue;
        std::vector<fs::path> files;
        for (const fs::path& home : homes_) files.push_back(home / name / field);
        MeshField& own = piece.fields.emplace_back(*kinds_[field]);
        own.values = foam_values(files, own.components, mesh_.cells, decomposition_);
      }
      all.push_back({(homes_[0] / name).string(),
                     time,
                     {std::make_shared<const MeshPiece>(std::move(piece))},
                     mesh_files_});
    }
    return all;
  }

 private:
  [[nodiscard]] std::string name() const { return folder_.empty() ? "." : folder_.string(); }

  void refuse_if_unreadable() const {
    const std::vector<std::string> names = names_in_folder(folder_);
    if (times_.empty() && std::ranges::any_of(names, [](const std::string& each) {
          return each.starts_with("processors");
        }))
      refuse(name(), "the OpenFOAM case is decomposed into collated files", "run reconstructPar");
    if (times_.empty())
      refuse(name(), "the OpenFOAM case has no results beyond its initial state",
             "run its solver, or leave it out");
    for (const auto& [time, step] : times_) {
      if (is_there(homes_[0] / step / "polyMesh") &&
          foam_file(homes_[0] / step / "polyMesh/points"))
        refuse_changing_mesh((homes_[0] / step).string(), name(), "it has a polyMesh of its own");
    }
    if (is_there(mesh_folder(folder_))) return;
    for (const std::string& region : names_in_folder(folder_ / "constant")) {
      if (is_there(folder_ / "constant" / region / "polyMesh"))
        refuse(name(), "the OpenFOAM case has several regions",
               fmt::format("run foamToVTK -region {}, and name its .series file", region));
    }
  }

  /// A mesher may have left it with the initial state.
  [[nodiscard]] fs::path mesh_folder(const fs::path& home) const {
    fs::path found = home / "constant/polyMesh";
    for (const auto& [time, step] : time_folders(home)) {
      if (time < times_[0].first && foam_file(home / step / "polyMesh/faces"))
        found = home / step / "polyMesh";
    }
    return found;
  }

  /// Without .gz, and without the older levels such as U_0 that a restart needs.
  std::vector<std::string> field_files(const fs::path& step) {
    std::vector<std::string> names;
    for (const std::string& file : names_in_folder(step)) {
      const std::string field = file.ends_with(".gz") ? file.substr(0, file.size() - 3) : file;
      if (std::ranges::count(names, field) > 0 ||
          (field.ends_with("_0") && kinds_.contains(field.substr(0, field.size() - 2))))
        continue;
      names.push_back(field);
      if (!kinds_[field] && ++looks_[field] <= 3)
        kinds_[field] = foam_field_kind(step / file, field);
    }
    return names;
  }

  fs::path folder_;
  std::vector<fs::path> homes_;  ///< of the time folders
  TimeFolders times_;
  MeshPiece mesh_;
  std::vector<fs::path> mesh_files_;
  std::shared_ptr<Decomposition> decomposition_;
  std::map<std::string, std::optional<MeshField>> kinds_;
  std::map<std::string, int> looks_;  ///< at files of each name, which need be no fields
};

}  // namespace

std::unique_ptr<DataFile> try_foam_case(const fs::path& path) {
  std::error_code ignored;
  const bool folder = fs::is_directory(path, ignored);
  if (folder ? !is_there(path / "system/controlDict") && !is_there(path / "constant/polyMesh")
             : !is_among(path.extension().string(), " .foam .openfoam ") || !is_there(path))
    return nullptr;
  return file_of_snapshots("OpenFOAM", FoamCase(folder ? path : path.parent_path()).snapshots());
}

}  // namespace tqdeim::io
