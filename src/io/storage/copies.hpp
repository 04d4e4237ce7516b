#pragma once

#include <vector>

#include "io/storage/posix.hpp"
#include "parallel/communicator.hpp"

/// Telling files apart without reading them whole.
namespace tqdeim::io {

/// 64 KiB from all over a file.
std::string excerpts_of(InputFile& file);

/// Whether these names lead to other bytes on some node, as when each has a copy on its own disk
/// and one is out of date. One rank of each node reads excerpts; on one node, none does.
/// Collective.
bool differ_between_nodes(const Communicator& comm, const std::vector<fs::path>& files);

}  // namespace tqdeim::io
