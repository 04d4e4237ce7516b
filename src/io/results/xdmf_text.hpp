#pragma once

#include "io/results/xdmf_mesh.hpp"

/// The XML half of XDMF files. Nothing here is collective.
namespace tqdeim::io {

/// A scalar or a vector, as a viewer lists it.
struct XdmfField {
  std::string name;
  std::string dataset;  ///< or the group of its steps
  Index variable = 0;   ///< of its first component
  Index components = 1;
  Index part = 0;       ///< 1 for the imaginary one
  bool steady = false;  ///< it is an expected error, which is the same at each step
  Index layer = 0;      ///< among those of layer_names
  /// In a solid, a viewer needs three components, so a vector of two gets zeros along this axis.
  std::optional<Index> absent{};

  [[nodiscard]] std::string dataset_at(Index step) const {
    return steady ? dataset : dataset + "/" + std::to_string(step);
  }
  [[nodiscard]] Extent extent(Index places) const {
    return components > 1 ? Extent{places, absent ? 3 : components} : Extent{places};
  }
};

std::vector<XdmfField> xdmf_fields(const Labels& labels, bool complex, bool with_errors,
                                   std::span<const std::string> layers, bool solid);

/// A grid for each step of each sample of the `series`, one after the other. `values` is the name
/// of the HDF5 file.
void write_xdmf_series(const PendingFile& file, const Model& model, const XdmfMesh& mesh,
                       std::span<const XdmfField> fields, const Readings& dated, Shape series,
                       const std::string& values);

/// A point for each sensor, with its number and place.
std::string xdmf_sensors_text(std::span<const Position> positions, std::span<const Index> sensors);

}  // namespace tqdeim::io
