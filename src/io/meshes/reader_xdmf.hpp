#pragma once

#include "io/formats/data_file.hpp"

namespace tqdeim::io {

/// As open_xdmf, for the text of the file `name`.
std::unique_ptr<DataFile> xdmf_file_of(std::string_view text, const fs::path& name);

/// An XDMF file beside `heavy` and of its name, that takes its points or cells from this dataset.
std::optional<fs::path> xdmf_with_mesh_in(const fs::path& heavy, const std::string& dataset);

}  // namespace tqdeim::io
