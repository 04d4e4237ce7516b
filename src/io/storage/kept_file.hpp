#pragma once

#include <array>
#include <memory>

#include "io/storage/posix.hpp"

namespace tqdeim::io {

/// A file that is read again and again by the positions that its header gave. On a cluster's file
/// system an opening costs as much as reading a megabyte, so it stays open while the process has
/// descriptors to spare: up to half of its limit. The others are opened for each use.
class KeptFile {
 public:
  explicit KeptFile(fs::path path);
  ~KeptFile();
  KeptFile(const KeptFile&) = delete;
  KeptFile& operator=(const KeptFile&) = delete;

  [[nodiscard]] const fs::path& path() const { return path_; }
  /// Whether the name still leads to the same file, of the same size and time.
  [[nodiscard]] bool is_unchanged() const { return stamp_of(path_) == stamp_; }
  [[nodiscard]] bool is_open() const { return kept_ != nullptr; }
  /// Refuses to open a file that has changed.
  std::shared_ptr<ByteSource> open();

 private:
  using Stamp = std::array<Index, 4>;
  static Stamp stamp_of(const fs::path& path);

  fs::path path_;
  Stamp stamp_;
  std::shared_ptr<ByteSource> kept_;
};

/// Bytes in memory.
std::shared_ptr<ByteSource> held_bytes(std::string bytes);

}  // namespace tqdeim::io
