#include "instants/archive.hpp"

#include <array>
#include <cstring>

namespace tqdeim {
namespace {

constexpr Index word_bytes = 8;

std::uint64_t word_at(std::span<const char> bytes) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes.data(), word_bytes);
  return word;
}

}  // namespace

// Each step is one to one, both in the sum and in the word. The 1 keeps zeros from passing.
std::uint64_t checksum_after(std::uint64_t sum, std::span<const char> bytes) {
  for (std::size_t i = 0; i + word_bytes <= bytes.size(); i += word_bytes) {
    sum = (sum ^ word_at(bytes.subspan(i))) * 0x9e3779b97f4a7c15U + 1;
    sum ^= sum >> 32U;
  }
  return sum;
}

Archive Archive::writing(const Kind& kind, std::span<char> room) {
  Archive archive;
  archive.room_ = room;
  archive.same(word_at(kind.mark), "");
  archive.same(kind.version, "");
  return archive;
}

Archive Archive::reading(const Kind& kind, std::span<const char> bytes) {
  if (!std::string_view(bytes.data(), bytes.size()).starts_with(kind.mark))
    throw BadArchive(kind.stranger);
  if (std::ssize(bytes) < 3 * word_bytes || std::ssize(bytes) % word_bytes != 0)
    throw BadArchive("it is damaged or cut short");
  Archive archive;
  archive.reads_ = true;
  archive.given_ = bytes.first(bytes.size() - word_bytes);
  archive.position_ = 2 * word_bytes;
  if (checksum_after(0, archive.given_) != word_at(bytes.last(word_bytes)))
    throw BadArchive("it is damaged or cut short");
  if (word_at(bytes.subspan(word_bytes)) > static_cast<std::uint64_t>(kind.version))
    throw BadArchive("a later release has written it");
  return archive;
}

std::string Archive::bytes_of(const Kind& kind, const std::function<void(Archive&)>& content) {
  std::string bytes;
  for (int pass = 0; pass < 2; ++pass) {
    Archive archive = writing(kind, bytes);
    content(archive);
    bytes.resize(archive.finish());
  }
  return bytes;
}

Index Archive::finish() {
  if (reads_) {
    require(words_left() == 0);
    return position_ + word_bytes;
  }
  same(checksum_after(0, room_.first(std::min(position_, std::ssize(room_)))), "");
  return position_;
}

Index Archive::words_left() const {
  return reads_ ? (std::ssize(given_) - position_) / word_bytes : unlimited / word_bytes;
}

void Archive::words(void* values, Index count) {
  require(count <= words_left());
  const Index bytes = count * word_bytes;
  if (bytes == 0) return;
  if (reads_) std::memcpy(values, &given_[position_], bytes);
  if (position_ + bytes <= std::ssize(room_)) std::memcpy(&room_[position_], values, bytes);
  position_ += bytes;
}

void Archive::count(Index& value, Index least, Index most) {
  Index found = value;
  words(&found, 1);
  if (!reads_) return;
  require(least <= found && found <= most);
  value = found;
}

void Archive::flag(bool& value) {
  Index found = value ? 1 : 0;
  count(found, 0, 1);
  if (reads_) value = found == 1;
}

void Archive::text(std::string& value) {
  Index size = std::ssize(value);
  count(size, 0, words_left() * word_bytes);
  if (reads_) value.resize(size);
  for (Index first = 0; first < size; first += word_bytes) {
    std::uint64_t word = 0;
    const Index letters = std::min(word_bytes, size - first);
    std::memcpy(&word, &value[first], letters);
    words(&word, 1);
    if (reads_) std::memcpy(&value[first], &word, letters);
  }
}

void Archive::matrix(RealMatrix& values, Index rows, Index cols) {
  const Index size = product(std::array{rows, cols});
  require(reads_ ? size <= words_left() : size == std::ssize(values.values()));
  if (reads_) values.reset(rows, cols);
  numbers(values.values());
}

void Archive::same(std::uint64_t value, const char* otherwise) {
  std::uint64_t found = value;
  words(&found, 1);
  if (found != value) throw BadArchive(otherwise);
}

void Archive::require(bool sound) {
  if (!sound) throw BadArchive("its content makes no sense");
}

}  // namespace tqdeim
