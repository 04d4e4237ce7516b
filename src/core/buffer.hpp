#pragma once

#include <memory>
#include <span>

#include "core/sizes.hpp"

namespace tqdeim {

constexpr Index huge_page = 2 * mebibyte;
/// From this size on, clearing one huge page is cheaper than mapping small ones.
constexpr Index least_huge = 256 * kibibyte;

/// Page-aligned memory straight from the system, which reads as zeros. Touching fresh memory is
/// slow, so large buffers ask for huge pages and nothing clears them a second time.
class Pages {
 public:
  Pages() = default;
  explicit Pages(Index bytes);

  [[nodiscard]] void* data() const { return start_.get(); }
  [[nodiscard]] bool is_shared() const { return start_.use_count() > 1; }
  /// Gives back the whole huge pages inside a range of bytes that is no longer needed.
  void release(Range bytes) const;

 private:
  std::shared_ptr<void> start_;
};

/// For memory that has not been touched yet.
void ask_for_huge_pages(void* start, Index bytes);

/// Gives the system what small arrays have left behind, before a large one is made.
void give_back_free_memory();
/// Has the heap keep up to 32 MiB of it for each thread, which saves the system clearing it again.
void keep_free_memory();

/// An array in Pages. Copies share their values.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size) : pages_(size * item_bytes), size_(size) {}

  [[nodiscard]] T* data() const { return static_cast<T*>(pages_.data()); }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] std::span<T> first(Index count) const {
    return {data(), static_cast<std::size_t>(count)};
  }
  [[nodiscard]] bool is_shared() const { return pages_.is_shared(); }
  void release(Range items) const {
    pages_.release({items.begin * item_bytes, items.end * item_bytes});
  }

 private:
  static constexpr Index item_bytes = sizeof(T);
  Pages pages_;
  Index size_ = 0;
};

}  // namespace tqdeim
