#pragma once

#include <future>

#include "io/storage/page_advice.hpp"
#include "io/storage/posix.hpp"
#include "parallel/communicator.hpp"

struct H5FD_t;

namespace tqdeim::io {

/// An existing file into which all ranks write at once, through the MPI-IO driver of parallel HDF5.
///
/// The driver is called directly, with places that rank 0 has laid out before. H5Fopen and H5Fclose
/// read and write between their collective steps, and hang if that fails on one rank.
class SharedFile {
 public:
  /// Errors name the file `shown`. Collective.
  SharedFile(Communicator comm, fs::path path, fs::path shown);
  /// Leaves a file open that was not closed: closing is collective, and after a failure of this
  /// rank alone the others would never join.
  ~SharedFile() = default;
  SharedFile(const SharedFile&) = delete;
  SharedFile& operator=(const SharedFile&) = delete;

  /// Not collective.
  void write(Index position, std::span<const char> bytes);
  /// Says that this many more bytes are final, so that the disk can start on them while the rest
  /// is computed. Not collective.
  void finished(Index bytes);

  /// Returns when the writes of every rank are on the disk, or else throws on all. Collective.
  void close();
  /// Closes without a check, after a failure of all ranks. Collective.
  void abandon();

 private:
  Communicator comm_;
  fs::path shown_;
  Descriptor folder_;
  /// The same file, open from before the first write, to be told of each that this node loses.
  Descriptor witness_;
  HugeFilePages pages_;
  std::future<std::error_code> flushing_;
  Index unflushed_ = 0;
  H5FD_t* file_ = nullptr;
};

}  // namespace tqdeim::io
