#pragma once

#include <filesystem>

#include "io/storage/posix.hpp"
#include "tqdeim/core/types.hpp"

/// Advice to Linux on the memory behind an output file. No failure of it changes what is written.
namespace tqdeim::io {

/// Frees one of `parts` equal shares of the memory that caches a file which is about to be
/// replaced. The new file can take it over, and less is left to the one rank that renames.
void uncache_share(const std::filesystem::path& path, Index parts, Index part);

/// Gives a file in memory, as under /dev/shm, huge pages before it is written. Linux would add
/// small ones under a lock for the whole file, at which two ranks took six times as long.
class HugeFilePages {
 public:
  /// The file has its final size. It does nothing for one on a disk.
  explicit HugeFilePages(const std::filesystem::path& path);
  HugeFilePages() = default;

  /// Makes the pages for `bytes`. It gives up for good if the system refuses one.
  void prepare(Range bytes);

 private:
  Descriptor file_;
  Index size_ = 0;
};

}  // namespace tqdeim::io
