#pragma once

#include "io/storage/output_file.hpp"
#include "method/apply/assessed.hpp"

namespace tqdeim::io {

/// As write_field, for a name that ends in .xdmf. Only the dates and times of `dated` count.
/// Collective.
void write_xdmf_field(const Model& model, Assessed& assessed, const Readings& dated,
                      const Output& output, const Resources& resources);

/// The files beside it. That of the values is not NAME.h5, which may be a model or another field.
fs::path xdmf_values_path(const fs::path& xdmf);
fs::path xdmf_sensors_path(const fs::path& xdmf);

}  // namespace tqdeim::io
