#pragma once

#include <functional>
#include <future>

#include "core/buffer.hpp"
#include "core/stopwatch.hpp"

namespace tqdeim {

/// Reads one block after the other. Once reading is seen to wait for a disk, each next block is
/// read on a thread of its own, while the caller transforms and exchanges this one. Before that a
/// thread would only take turns with the caller on its core.
class ReadAhead {
 public:
  using Read = std::function<void(Range rows, Buffer<double>& values)>;

  explicit ReadAhead(Read read) : read_(std::move(read)) {}

  /// Afterwards `values` holds `rows`, perhaps in other storage. The next call must be for `next`.
  void fetch(Range rows, Range next, Buffer<double>& values);

 private:
  Read read_;
  Stopwatch clock_;
  double waited_ = 0;
  Buffer<double> spare_;
  std::future<void> pending_;  ///< the last member, so that its thread ends first
};

}  // namespace tqdeim
