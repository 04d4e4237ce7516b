#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <system_error>
#include <utility>

#include "tqdeim/core/types.hpp"

/// The calls of the system through which files are read and written, and what their errors mean.
namespace tqdeim::io {

namespace fs = std::filesystem;

/// Owns a file descriptor. Each call goes on after a signal or a partial transfer, and returns its
/// error for check_read or check_written.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  /// Drops the result of closing, so a file that was written is closed by `close` before.
  ~Descriptor();
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }

  [[nodiscard]] int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

  /// Fills all of `bytes`. A file that ends before gives std::io_errc::stream.
  [[nodiscard]] std::error_code read(Index position, std::span<char> bytes) const;
  [[nodiscard]] std::error_code write(Index position, std::span<const char> bytes) const;
  /// Waits until what this node has written is on the disk. Linux tells of a failed write-back
  /// once to each descriptor that was open at the time, and never to a later one. So the
  /// descriptor must be older than the writes, and the result of every flush counts.
  [[nodiscard]] std::error_code flush() const;
  /// NFS may report a full quota only here.
  [[nodiscard]] std::error_code close() noexcept;

 private:
  int number_;
};

/// What errno says.
std::error_code last_error();
/// Whether the name of a file is to blame for an error, and not the disk or the system.
bool is_about_the_name(std::error_code error);

/// Throws if opening or reading `path` gave an error.
void check_read(const fs::path& path, std::error_code error);
/// Throws if writing, flushing or closing `path` gave an error.
void check_written(const fs::path& path, std::error_code error);
/// Refuses a file that is cut short or makes no sense.
[[noreturn]] void refuse_damaged(const fs::path& path, std::string_view cause);
[[noreturn]] void refuse_changed(const fs::path& path);

/// Whether the name leads to anything. Throws if the disk cannot tell.
bool is_there(const fs::path& path);

/// Bytes that can be read at any position.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  [[nodiscard]] virtual Index size() const = 0;
  /// Fills all of `bytes`, or throws.
  virtual void read(Index position, std::span<char> bytes) = 0;

  /// Up to `count` bytes, fewer at the end.
  std::string peek(Index position, Index count);
};

/// A regular file that is open for reading.
class InputFile final : public ByteSource {
 public:
  explicit InputFile(fs::path path);

  [[nodiscard]] Index size() const override { return size_; }
  void read(Index position, std::span<char> bytes) override;

 private:
  fs::path path_;
  Descriptor file_;
  Index size_ = 0;
};

/// The unsigned number that up to eight bytes spell.
Index number_in_bytes(std::string_view bytes, bool big_endian);

}  // namespace tqdeim::io
