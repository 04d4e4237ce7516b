#pragma once

#include <functional>
#include <optional>

#include "io/meshes/snapshots.hpp"

/// The values on the cells of an OpenFOAM case, whole or decomposed.
namespace tqdeim::io {

/// Which cells of the whole mesh each processor has.
class Decomposition {
 public:
  /// Of the processors' `meshes`. It reads them when it is first asked.
  Decomposition(std::vector<fs::path> meshes, Index cells)
      : meshes_(std::move(meshes)), cells_(cells) {}

  /// For each processor, rising: a cell of the whole, and its number there.
  using Cells = std::vector<std::vector<std::pair<std::uint32_t, std::uint32_t>>>;
  const Cells& cells();

 private:
  std::vector<fs::path> meshes_;
  Index cells_;
  std::shared_ptr<const Cells> read_;
};

/// What the header of a field's file says, without its values. Nothing if it is no field on cells.
std::optional<MeshField> foam_field_kind(const fs::path& file, const std::string& name);

/// The values of one step, from one file or from that of each processor of a `decomposition`. No
/// file is opened until they are used.
StoredList foam_values(const std::vector<fs::path>& files, Index components, Index cells,
                       const std::shared_ptr<Decomposition>& decomposition);

}  // namespace tqdeim::io
