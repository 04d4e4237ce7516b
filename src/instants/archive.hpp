#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

#include "core/matrix.hpp"
#include "core/sizes.hpp"

// The bytes of an exported model and of a saved state. All are words of eight bytes: a mark, a
// version, the content, and a checksum. docs/model-format.md describes them.
namespace tqdeim {

/// Why bytes are refused, as "it is damaged".
class BadArchive : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

/// Carries a checksum on over whole words. A change of any one word changes it.
std::uint64_t checksum_after(std::uint64_t sum, std::span<const char> bytes);

/// Reads, writes or measures. One function lists the members of a thing for all three, so they
/// cannot disagree. Only reading changes a member, and throws a BadArchive.
class Archive {
 public:
  struct Kind {
    std::string_view mark;  ///< of eight letters
    Index version = 1;
    const char* stranger = "";  ///< what is said of bytes without the mark
  };

  /// One that writes into `room`, and beyond its end only measures.
  static Archive writing(const Kind& kind, std::span<char> room);
  /// Refuses bytes that are damaged, of another kind or of a later version.
  static Archive reading(const Kind& kind, std::span<const char> bytes);
  /// All that `content` lists, as bytes.
  static std::string bytes_of(const Kind& kind, const std::function<void(Archive&)>& content);

  [[nodiscard]] bool reads() const { return reads_; }
  /// Writes the checksum, or refuses bytes that are left over. Returns the size of the whole.
  Index finish();

  void number(double& value) { words(&value, 1); }
  void numbers(std::span<double> values) { words(values.data(), std::ssize(values)); }
  /// From `least` to `most`. By default, products of two counts do not overflow.
  void count(Index& value, Index least = 0, Index most = 2 * gibibyte);
  /// Of either sign, and with room to go on counting.
  void step(Index& value) { count(value, -unlimited / 4, unlimited / 4); }
  void flag(bool& value);
  void text(std::string& value);
  /// Its shape is not stored.
  void matrix(RealMatrix& values, Index rows, Index cols);
  /// The length of a list, each of whose items takes a word or more.
  template <class T>
  void length(std::vector<T>& list, Index least = 0) {
    Index size = std::ssize(list);
    count(size, least, words_left());
    list.resize(size);
  }
  /// Refuses bytes that were written with another `value`.
  void same(std::uint64_t value, const char* otherwise);
  /// Refuses settings that make no sense.
  static void require(bool sound);

 private:
  Archive() = default;
  void words(void* values, Index count);
  [[nodiscard]] Index words_left() const;

  bool reads_ = false;
  std::span<const char> given_;  ///< without the checksum
  std::span<char> room_;
  Index position_ = 0;
};

}  // namespace tqdeim
