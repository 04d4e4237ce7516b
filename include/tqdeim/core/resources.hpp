#pragma once

#include <functional>
#include <string_view>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// What one rank may use during a call.
struct Resources {
  /// Most working memory in bytes. 0: this rank's share of what the node, its control group and
  /// SLURM allow.
  Index memory = 0;
  /// 0: the cores that this rank has to itself. More than one needs MPI_THREAD_SERIALIZED.
  int threads = 0;
  /// Told the share (0 to 1) of a phase that this rank has done, on the calling thread. Another
  /// thread may be reading the source meanwhile.
  std::function<void(std::string_view phase, double done)> progress{};
};

}  // namespace tqdeim
