#pragma once

#include <optional>
#include <span>

#include "core/scratch.hpp"
#include "io/storage/posix.hpp"

namespace tqdeim::io {

/// A file that is written out of sight, and takes the place of `target` only when it is whole. It
/// lies in a hidden folder beside the target, together with anything that MPI-IO leaves there.
/// Folders of writers that were killed are removed by the next. Not collective.
class PendingFile {
 public:
  /// Refuses a target that cannot be written, or that is one of `inputs`.
  explicit PendingFile(const fs::path& target, std::span<const fs::path> inputs = {});
  ~PendingFile();
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;

  /// The file, which starts out empty. Its last part is unique, since OpenMPI names a node-wide
  /// semaphore after it.
  [[nodiscard]] fs::path path() const { return folder_ / ("part" + folder_.extension().string()); }
  /// Fails if the disk, or the limit on file size, has no room for this much more.
  void require_space(double bytes) const;
  void write(std::string_view content, Index position = 0) const;
  /// Needed only before other nodes write to it too.
  void flush() const;
  /// Flushes and closes the file, and gives it the target's name if both went well.
  void commit();
  /// Gives the whole file another name too, on the same disk, before it is committed.
  void commit_copy(const fs::path& other) const;

 private:
  void move_into_place(const fs::path& own, const fs::path& target) const;

  fs::path shown_;
  fs::path target_;
  fs::path folder_;
  std::optional<Scratch> scratch_;
  Descriptor file_;  ///< open from before the first write, to be told of every one that is lost
  Descriptor lock_;
};

/// Adds to a PendingFile in large pieces, so that a long text is never held whole.
class TextWriter {
 public:
  explicit TextWriter(const PendingFile& file) : file_(file) {}

  void add(std::string_view text);
  /// Writes the rest, and flushes the file.
  void finish();

 private:
  const PendingFile& file_;
  std::string held_;
  Index written_ = 0;
};

/// Replaces a file with this content, or leaves it as it was.
void replace_file(const fs::path& target, std::string_view content);

}  // namespace tqdeim::io
