#pragma once

#include <algorithm>
#include <memory>
#include <string>

#include "core/sizes.hpp"
#include "io/storage/posix.hpp"

namespace tqdeim::io {

inline bool is_blank(char letter) {
  return letter == ' ' || letter == '\n' || letter == '\t' || letter == '\r';
}

/// Walks through a part of a file that is text, and holds only a little of it.
class ByteCursor {
 public:
  ByteCursor(std::shared_ptr<ByteSource> source, Range part)
      : source_(std::move(source)), start_(part.begin), end_(std::min(part.end, source_->size())) {}

  [[nodiscard]] Index position() const { return start_ + taken_; }
  [[nodiscard]] bool at_end() const { return position() >= end_; }

  void move_to(Index position) {
    if (position < start_ || position > start_ + std::ssize(held_)) {
      held_.clear();
      start_ = position;
      piece_ = first_piece;
    }
    taken_ = position - start_;
  }

  /// The next `count` bytes, or fewer at the end. Like all views, it holds until the next call.
  std::string_view ahead(Index count) {
    while (std::ssize(rest()) < count && load()) {
    }
    return rest().substr(0, count);
  }

  /// Moves to the first byte for which `stop` holds, or to the end.
  template <class Stop>
  void skip_until(const Stop& stop) {
    do {
      taken_ += std::ranges::find_if(rest(), stop) - rest().begin();
    } while (rest().empty() && load());
  }

  void skip_blanks() {
    skip_until([](char letter) { return !is_blank(letter); });
  }

  /// As skip_until, and returns what it passed. It gives up once that is longer than `most`.
  template <class Stop>
  std::string_view take_until(const Stop& stop, Index most) {
    Index count = 0;
    do {
      count = std::find_if(rest().begin() + count, rest().end(), stop) - rest().begin();
    } while (count == std::ssize(rest()) && count <= most && load());
    return take(count);
  }

  /// As take_until for the end of a line, and several times faster.
  std::string_view take_line(Index most) {
    std::size_t count = 0;
    do {
      // In pieces, since a file may have only one kind of line end.
      for (; count < rest().size(); count += std::min<std::size_t>(rest().size() - count, 512)) {
        const std::string_view piece = rest().substr(count, 512);
        const std::size_t feed = piece.find('\n');
        if (const std::size_t end = std::min(feed, piece.substr(0, feed).find('\r'));
            end != std::string_view::npos)
          return take(count + end);
      }
    } while (std::cmp_less_equal(count, most) && load());
    return take(count);
  }

 private:
  std::string_view take(std::size_t count) {
    const std::string_view text = rest().substr(0, count);
    taken_ += std::ssize(text);
    return text;
  }

  /// Headers are short and arrays long, so the pieces grow.
  static constexpr Index first_piece = 4 * kibibyte;

  [[nodiscard]] std::string_view rest() const { return std::string_view(held_).substr(taken_); }

  bool load() {
    held_.erase(0, taken_);
    start_ += std::exchange(taken_, 0);
    const Index kept = std::ssize(held_);
    const Index count = std::min(piece_, end_ - start_ - kept);
    if (count <= 0) return false;
    held_.resize(kept + count);
    source_->read(start_ + kept, std::span(held_).subspan(kept));
    piece_ = std::min(2 * piece_, 64 * kibibyte);
    return true;
  }

  std::shared_ptr<ByteSource> source_;
  Index start_;  ///< of `held_` in the file
  Index end_;
  std::string held_;
  Index taken_ = 0;
  Index piece_ = first_piece;
};

}  // namespace tqdeim::io
