#pragma once

#include <string>
#include <utility>
#include <vector>

namespace tqdeim::io {

/// The name and version of each library that the tqdeim library runs with. Needs no running MPI.
std::vector<std::pair<std::string, std::string>> library_versions();

}  // namespace tqdeim::io
