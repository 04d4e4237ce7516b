#include "io/solvers/folders.hpp"

#include <algorithm>
#include <cmath>

#include "core/text.hpp"

namespace tqdeim::io {

std::vector<std::string> names_in_folder(const fs::path& folder) {
  std::vector<std::string> names;
  std::error_code error;
  for (fs::directory_iterator entry(folder.empty() ? "." : folder, error);
       !error && entry != fs::directory_iterator(); entry.increment(error))
    names.push_back(entry->path().filename());
  if (error != std::errc::not_a_directory && error != std::errc::no_such_file_or_directory)
    check_read(folder, error);
  std::ranges::sort(names);
  return names;
}

std::vector<std::pair<double, std::string>> time_folders(const fs::path& folder) {
  std::vector<std::pair<double, std::string>> found;
  for (const std::string& name : names_in_folder(folder)) {
    const double time = parse_number(name).value_or(NAN);
    if (std::isfinite(time) && is_there(folder / name / ".")) found.emplace_back(time, name);
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace tqdeim::io
