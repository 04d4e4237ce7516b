#include "io/storage/inflated.hpp"

#include <zlib.h>

#include <new>
#include <vector>

#include "core/failure.hpp"
#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

class Inflated final : public ByteSource {
 public:
  Inflated(std::shared_ptr<ByteSource> file, Range packed, fs::path name,
           std::optional<Index> of_gzip = {})
      : file_(std::move(file)),
        packed_(packed),
        name_(std::move(name)),
        size_(of_gzip.value_or(unlimited)) {
    if (inflateInit2(&stream_, MAX_WBITS + (of_gzip ? 16 : 0)) != Z_OK) throw std::bad_alloc();
  }
  ~Inflated() override { inflateEnd(&stream_); }
  Inflated(const Inflated&) = delete;
  Inflated& operator=(const Inflated&) = delete;

  [[nodiscard]] Index size() const override { return size_; }

  void read(Index position, std::span<char> bytes) override {
    if (position < held_.begin) rewind();
    while (!bytes.empty()) {
      while (position >= held_.end) decode_more();
      const Index count = std::min(std::ssize(bytes), held_.end - position);
      std::copy_n(&plain_[position - held_.begin], count, bytes.begin());
      bytes = bytes.subspan(count);
      position += count;
    }
  }

 private:
  void rewind() {
    inflateReset(&stream_);
    stream_.avail_in = 0;
    taken_ = 0;
    held_ = {};
  }

  /// Decodes a little more than it hands out, so that it meets the checksum before the last values
  /// are used, whatever padding follows them.
  void decode_more() {
    constexpr Index ahead = 64;
    // The first piece is small, since most variables of a file are opened only for their header.
    const Index piece = held_.end == 0 ? kibibyte : 64 * kibibyte;
    plain_.erase(plain_.begin(), plain_.begin() + held_.size());
    if (held_.end == 0) plain_.clear();
    const Index kept = std::ssize(plain_);
    plain_.resize(piece + ahead);
    plain_.resize(kept + fill(std::span(plain_).subspan(kept)));
    if (plain_.empty()) refuse_damaged(name_, "it is damaged (a compressed part ends too soon)");
    held_ = {held_.end, held_.end + std::min(std::ssize(plain_), piece)};
  }

  /// Returns how many bytes there were.
  Index fill(std::span<char> bytes) {
    stream_.next_out = reinterpret_cast<Bytef*>(bytes.data());
    stream_.avail_out = narrow<uInt>(bytes.size());
    for (int status = Z_OK; status == Z_OK && stream_.avail_out > 0;) {
      if (stream_.avail_in == 0) {
        input_ = file_->peek(packed_.begin + taken_,
                             std::min(packed_.size() - taken_, 4 * std::ssize(bytes)));
        taken_ += std::ssize(input_);
        stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
        stream_.avail_in = narrow<uInt>(input_.size());
      }
      status = inflate(&stream_, Z_NO_FLUSH);
      if (status == Z_MEM_ERROR) throw std::bad_alloc();
      // Some writers leave out the end of the stream, for which zlib says Z_BUF_ERROR.
      if (status == Z_OK || status == Z_STREAM_END || status == Z_BUF_ERROR) continue;
      refuse_damaged(name_, fmt::format("it is damaged ({})",
                                        stream_.msg == nullptr ? zError(status) : stream_.msg));
    }
    return std::ssize(bytes) - stream_.avail_out;
  }

  std::shared_ptr<ByteSource> file_;
  Range packed_;
  fs::path name_;
  Index size_;
  z_stream stream_{};
  std::string input_;
  Index taken_ = 0;
  std::vector<char> plain_;  ///< the bytes `held_`, and those decoded ahead of them
  Range held_;
};

}  // namespace

std::unique_ptr<ByteSource> inflated(std::shared_ptr<ByteSource> file, Range packed,
                                     fs::path name) {
  return std::make_unique<Inflated>(std::move(file), packed, std::move(name));
}

std::unique_ptr<ByteSource> gunzipped(std::shared_ptr<ByteSource> file, fs::path name) {
  const Index packed = file->size();
  const Index size = packed < 18 ? unlimited : number_in_bytes(file->peek(packed - 4, 4), false);
  // Deflate shrinks nothing by more than 1,032 times.
  if (size / 1032 > packed) refuse_damaged(name, "it is cut short");
  return std::make_unique<Inflated>(std::move(file), Range{0, packed}, std::move(name), size);
}

}  // namespace tqdeim::io
