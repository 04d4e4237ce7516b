#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <utility>

#include "tqdeim/core/types.hpp"

namespace tqdeim::io {

namespace fs = std::filesystem;

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  ~Descriptor();
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }

  [[nodiscard]] int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

/// What errno says, in lower case.
std::string system_cause();

/// Refuses a file that is cut short or makes no sense.
[[noreturn]] void refuse_damaged(const fs::path& path, std::string_view cause);

/// Bytes that can be read at any position.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  [[nodiscard]] virtual Index size() const = 0;
  /// Fills all of `bytes`, or refuses the file.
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
