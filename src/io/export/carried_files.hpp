#pragma once

#include <string_view>
#include <vector>

namespace tqdeim::io {

/// A file that the build has put into the library. cmake/Twin.cmake lists them.
struct CarriedFile {
  std::string_view name;  ///< in an exported folder
  std::string_view content;
};

/// This one is the binary of an FMU, and no part of a folder.
constexpr std::string_view fmu_binary = "tqdeim.so";

std::vector<CarriedFile> carried_files();

}  // namespace tqdeim::io
