#pragma once

#include "io/formats/data_file.hpp"

namespace tqdeim::io {

/// An XDMF file beside `heavy` and of its name, that takes its points or cells from this dataset.
std::optional<fs::path> xdmf_with_mesh_in(const fs::path& heavy, const std::string& dataset);

}  // namespace tqdeim::io
