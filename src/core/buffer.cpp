#include "core/buffer.hpp"

#include <malloc.h>
#include <sys/mman.h>

#include <cstdint>
#include <memory>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {

Pages::Pages(Index bytes) {
  const bool huge = bytes >= least_huge;
  // One huge page more lets the start move to a boundary; one page more lets vector loads and
  // OpenBLAS read past the end.
  const Index used = huge ? round_up(bytes, huge_page) : bytes;
  const auto length = static_cast<std::size_t>(used + (huge ? huge_page : 0) + 4 * kibibyte);
  // Small pages are cheaper all at once than by a fault each.
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | (huge ? 0 : MAP_POPULATE);
  void* mapping = mmap(nullptr, length, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (mapping == MAP_FAILED) {
    throw Error(Error::Code::out_of_memory, "memory",
                fmt::format("cannot allocate {}", bytes_text(to_double(bytes))),
                "set " + option("memory") + " lower, or use more nodes");
  }
  auto* start = static_cast<char*>(mapping);
  if (huge) {
    const auto address = static_cast<Index>(reinterpret_cast<std::uintptr_t>(mapping));
    start += round_up(address, huge_page) - address;
    ask_for_huge_pages(start, used);
  }
  start_ = std::shared_ptr<void>(start, [mapping, length](void*) { munmap(mapping, length); });
}

void give_back_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

// Once glibc has had a mapped block back, it takes smaller ones from its heap, and lets twice that
// size lie free there. Unlike mallopt, that leaves alone what the program has set.
void keep_free_memory() {
  std::allocator<char> heap;
  char* const volatile block = heap.allocate(16 * mebibyte);
  heap.deallocate(block, 16 * mebibyte);
}

void ask_for_huge_pages(void* start, Index bytes) {
  const auto address = static_cast<Index>(reinterpret_cast<std::uintptr_t>(start));
  const Range whole{round_up(address, huge_page), (address + bytes) / huge_page * huge_page};
  if (whole.empty()) return;
  madvise(static_cast<char*>(start) + (whole.begin - address),
          static_cast<std::size_t>(whole.size()), MADV_HUGEPAGE);
}

void Pages::release(Range bytes) const {
  const Range whole{round_up(bytes.begin, huge_page), bytes.end / huge_page * huge_page};
  if (whole.empty()) return;
  madvise(static_cast<char*>(data()) + whole.begin, static_cast<std::size_t>(whole.size()),
          MADV_DONTNEED);
}

}  // namespace tqdeim
