#include "io/storage/copies.hpp"

#include <set>

#include "core/sizes.hpp"

namespace tqdeim::io {

std::string excerpts_of(InputFile& file) {
  constexpr Index pieces = 16;
  std::string bytes;
  for (Index i = 0; i < pieces; ++i) bytes += file.peek(file.size() / pieces * i, 4 * kibibyte);
  return bytes;
}

bool differ_between_nodes(const Communicator& comm, const std::vector<fs::path>& files) {
  const Communicator node = comm.node();
  if (node.size() == comm.size()) return false;
  std::vector<double> marks;
  comm.agree([&] {
    if (!node.is_root()) return;
    for (const fs::path& path : std::set(files.begin(), files.end())) {
      // A variable that is not used may lie in a file that is gone.
      if (!is_there(path)) continue;
      InputFile file(path);
      marks.push_back(to_double(file.size()));
      marks.push_back(static_cast<double>(std::hash<std::string>()(excerpts_of(file))));
    }
  });
  node.broadcast(marks);
  return !comm.all_have(marks);
}

}  // namespace tqdeim::io
