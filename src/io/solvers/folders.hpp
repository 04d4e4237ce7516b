#pragma once

#include <string>
#include <vector>

#include "io/storage/posix.hpp"

namespace tqdeim::io {

/// The names in a folder, sorted. None if it is no folder.
std::vector<std::string> names_in_folder(const fs::path& folder);

/// The folders in `folder` whose names are times, with those, the earliest first.
std::vector<std::pair<double, std::string>> time_folders(const fs::path& folder);

}  // namespace tqdeim::io
