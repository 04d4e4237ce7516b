#include "io/meshes/vtk_encodings.hpp"

#include <lz4.h>
#include <lzma.h>

#include <array>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/storage/byte_cursor.hpp"
#include "io/storage/inflated.hpp"
#include "io/storage/kept_file.hpp"

namespace tqdeim::io {
namespace {

/// The bytes of a file from one position on, as they stand or decoded from base64.
class Tail final : public ByteSource {
 public:
  /// `skipped` counts decoded bytes.
  Tail(std::shared_ptr<ByteSource> source, Index start, bool base64, Index skipped, fs::path name)
      : source_(std::move(source)),
        start_(std::min(start, source_->size())),
        base64_(base64),
        skipped_(skipped),
        name_(std::move(name)) {}

  [[nodiscard]] Index size() const override {
    const Index stored = source_->size() - start_;
    return (base64_ ? stored / 4 * 3 : stored) - skipped_;
  }
  /// Where in the file its first `count` bytes end.
  [[nodiscard]] Index end_of(Index count) const {
    return start_ + (base64_ ? 4 * ceil_div(skipped_ + count, 3) : skipped_ + count);
  }

  void read(Index position, std::span<char> bytes) override {
    if (std::ssize(bytes) > size() - position) refuse_damaged(name_, "it is cut short");
    position += skipped_;
    if (!base64_) {
      source_->read(start_ + position, bytes);
      return;
    }
    const Index first = position / 3;
    std::string text =
        source_->peek(start_ + 4 * first, 4 * (ceil_div(position + std::ssize(bytes), 3) - first));
    decode_in_place(text);
    if (position % 3 + std::ssize(bytes) > std::ssize(text))
      refuse_damaged(name_, "it is damaged (an array ends too soon)");
    text.copy(bytes.data(), bytes.size(), position % 3);
  }

 private:
  void decode_in_place(std::string& text) const {
    static constexpr auto digits = [] {
      constexpr std::string_view alphabet =
          "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      std::array<std::uint32_t, 256> table{};
      table.fill(0xff000000);
      for (std::uint32_t i = 0; i < 64; ++i) table.at(alphabet[i]) = i;
      return table;
    }();
    std::size_t padding = 0;
    while (padding < 2 && padding < text.size() && text[text.size() - 1 - padding] == '=')
      text[text.size() - 1 - padding++] = 'A';
    std::uint32_t all = 0;
    for (std::size_t group = 0; group < text.size() / 4; ++group) {
      std::uint32_t bits = 0;
      for (std::size_t i = 0; i < 4; ++i) {
        const std::uint32_t digit = digits[static_cast<unsigned char>(text[4 * group + i])];
        bits = bits << 6U | digit;
        all |= digit;
      }
      for (std::size_t i = 0; i < 3; ++i)
        text[3 * group + i] = static_cast<char>(bits >> (16 - 8 * i));
    }
    if (all >= 64) refuse_damaged(name_, "it is damaged (an array is not in base64)");
    text.resize(text.size() / 4 * 3 - padding);
  }

  std::shared_ptr<ByteSource> source_;
  Index start_;
  bool base64_;
  Index skipped_;
  fs::path name_;
};

/// Blocks of one size but for the last, each compressed on its own.
class CompressedBlocks final : public ByteSource {
 public:
  /// `starts` has one more entry than there are blocks.
  CompressedBlocks(std::shared_ptr<ByteSource> packed, Extent starts, Index block_bytes, Index size,
                   VtkFraming framing)
      : packed_(std::move(packed)),
        starts_(std::move(starts)),
        block_bytes_(block_bytes),
        size_(size),
        framing_(std::move(framing)) {}

  [[nodiscard]] Index size() const override { return size_; }

  void read(Index position, std::span<char> bytes) override {
    while (!bytes.empty()) {
      if (const Index wanted = position / block_bytes_; wanted != number_) {
        block_ = opened(wanted);
        number_ = wanted;
      }
      const Index count = std::min(std::ssize(bytes), block_bytes_ - position % block_bytes_);
      block_->read(position % block_bytes_, bytes.first(count));
      bytes = bytes.subspan(count);
      position += count;
    }
  }

 private:
  /// Some writers make the whole array one block, so zlib's are decoded as a stream.
  [[nodiscard]] std::shared_ptr<ByteSource> opened(Index number) const {
    const Range part{starts_[number], starts_[number + 1]};
    if (framing_.compressor == VtkCompressor::zlib) return inflated(packed_, part, framing_.file);
    const Index size = std::min(block_bytes_, size_ - number * block_bytes_);
    if (std::max(size, part.size()) > 256 * mebibyte)
      refuse(framing_.file.string(), "it has a compressed block of over 256 MiB", "use zlib");
    const std::string packed = packed_->peek(part.begin, part.size());
    std::string plain(size, '\0');
    if (!(framing_.compressor == VtkCompressor::lz4 ? from_lz4(packed, plain)
                                                    : from_lzma(packed, plain)))
      refuse_damaged(framing_.file, "it is damaged (a compressed block cannot be decoded)");
    return held_bytes(std::move(plain));
  }

  static bool from_lz4(std::string_view packed, std::string& plain) {
    // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): its size follows
    return LZ4_decompress_safe(packed.data(), plain.data(), narrow(packed.size()),
                               narrow(plain.size())) == std::ssize(plain);
  }

  static bool from_lzma(std::string_view packed, std::string& plain) {
    // The highest level of compression needs 65 MiB.
    std::uint64_t memory = 128 * mebibyte;
    std::size_t taken = 0;
    std::size_t given = 0;
    return lzma_stream_buffer_decode(&memory, 0, nullptr,
                                     reinterpret_cast<const std::uint8_t*>(packed.data()), &taken,
                                     packed.size(), reinterpret_cast<std::uint8_t*>(plain.data()),
                                     &given, plain.size()) == LZMA_OK &&
           given == plain.size();
  }

  std::shared_ptr<ByteSource> packed_;
  Extent starts_;
  Index block_bytes_;
  Index size_;
  VtkFraming framing_;
  Index number_ = -1;
  std::shared_ptr<ByteSource> block_;
};

/// The first bytes of another source.
class Front final : public ByteSource {
 public:
  Front(std::shared_ptr<ByteSource> source, Index size) : source_(std::move(source)), size_(size) {}
  [[nodiscard]] Index size() const override { return size_; }
  void read(Index position, std::span<char> bytes) override { source_->read(position, bytes); }

 private:
  std::shared_ptr<ByteSource> source_;
  Index size_;
};

class TextArray final : public Array {
 public:
  TextArray(std::shared_ptr<ByteSource> source, Range part, Index count,
            std::shared_ptr<TextMarks> marks, fs::path name)
      : cursor_(std::move(source), part),
        count_(count),
        marks_(std::move(marks)),
        name_(std::move(name)) {
    marks_->emplace(0, part.begin);
  }

  void read(const Box& box, std::span<double> values) override {
    const Range entries = box[0];
    const auto [marked, position] = *std::prev(marks_->upper_bound(entries.begin));
    cursor_.move_to(position);
    for (Index entry = marked; entry < entries.begin; ++entry) next_word();
    marks_->emplace(entries.begin, cursor_.position());
    for (double& value : values) {
      const std::string_view word = next_word();
      const auto number = parse_real(word);
      if (!number)
        refuse_damaged(name_, fmt::format("it is damaged ('{}' is no number)", word.substr(0, 40)));
      value = *number;
    }
    marks_->emplace(entries.end, cursor_.position());
    if (entries.end < count_) return;
    cursor_.skip_blanks();
    if (!cursor_.at_end()) refuse_damaged(name_, "an array has more values than its mesh takes");
  }

 private:
  std::string_view next_word() {
    cursor_.skip_blanks();
    if (cursor_.at_end()) refuse_damaged(name_, "an array has fewer values than its mesh needs");
    return cursor_.take_until([](char letter) { return is_blank(letter); }, kibibyte);
  }

  ByteCursor cursor_;
  Index count_;
  std::shared_ptr<TextMarks> marks_;
  fs::path name_;
};

}  // namespace

// A plain array's header is its number of bytes. A compressed one's is the number of blocks, the
// size of a block, that of the last if it is shorter, and the compressed size of each.
VtkBinary::VtkBinary(const std::shared_ptr<ByteSource>& source, Index start, bool base64,
                     const VtkFraming& framing) {
  const auto require = [&](bool holds) {
    if (!holds)
      refuse_damaged(framing.file, "it is cut short, or the header of an array is damaged");
  };
  Tail head(source, start, base64, 0, framing.file);
  const Index width = framing.header_bytes;
  const auto numbers = [&](Index count) {
    require(count <= head.size() / width);
    const std::string text = head.peek(0, count * width);
    Extent all;
    for (Index i = 0; i < count; ++i)
      all.push_back(
          number_in_bytes(std::string_view(text).substr(i * width, width), framing.big_endian));
    return all;
  };
  const bool plain = framing.compressor == VtkCompressor::none;
  Extent header = numbers(1);
  require(header[0] <= head.size());
  if (!plain) header = numbers(3 + header[0]);
  // In base64, some writers start afresh after the header, which then ends in padding.
  const Index header_size = std::ssize(header) * width;
  // One byte after a header of four has padding of its own, but only one sign of it.
  const std::string padding(2 * header_size % 3, '=');
  const bool afresh = base64 && source->peek(head.end_of(header_size) - 2, 2).ends_with(padding);
  const auto body = std::make_shared<Tail>(source, afresh ? head.end_of(header_size) : start,
                                           base64, afresh ? 0 : header_size, framing.file);
  if (plain) {
    require(header[0] <= body->size());
    bytes = std::make_shared<Front>(body, header[0]);
    end = body->end_of(header[0]);
    return;
  }
  const Index blocks = header[0];
  Extent starts{0};
  for (const Index size : std::span(header).subspan(3)) {
    require(size <= body->size() - starts.back());
    starts.push_back(starts.back() + size);
  }
  const Index full = product(std::array{blocks, header[1]});
  require(blocks == 0 || (header[2] <= header[1] && full < unlimited));
  const Index size = blocks == 0 || header[2] == 0 ? full : full - header[1] + header[2];
  end = body->end_of(starts.back());
  bytes = std::make_shared<CompressedBlocks>(body, std::move(starts), header[1], size, framing);
}

std::unique_ptr<Array> make_text_array(std::shared_ptr<ByteSource> source, Range part, Index count,
                                       std::shared_ptr<TextMarks> marks, fs::path name) {
  return std::make_unique<TextArray>(std::move(source), part, count, std::move(marks),
                                     std::move(name));
}

}  // namespace tqdeim::io
