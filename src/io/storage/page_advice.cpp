#include "io/storage/page_advice.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/vfs.h>

#include <cerrno>
#include <cstdint>
#include <memory>

#include "core/buffer.hpp"
#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

/// MADV_POPULATE_WRITE of Linux 5.14 and MADV_COLLAPSE of 6.1, which older headers lack.
constexpr int populate = 23;
constexpr int collapse = 25;

/// 0 unless the file is large enough for advice to matter.
Index size_if_large(const std::filesystem::path& path) {
  std::error_code error;
  const auto bytes = static_cast<Index>(std::filesystem::file_size(path, error));
  return error || bytes < 4 * huge_page ? 0 : bytes;
}

/// Whether it has worked, or has only met another rank at work on the same page.
bool make_huge_page(const Descriptor& file, Index position) {
  // The address must lie on a boundary, as the position does.
  void* const room = mmap(nullptr, 2 * huge_page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) return false;
  const std::unique_ptr<void, void (*)(void*)> owner(room,
                                                     [](void* all) { munmap(all, 2 * huge_page); });
  const auto address = static_cast<Index>(reinterpret_cast<std::uintptr_t>(room));
  void* const page = static_cast<char*>(room) + (round_up(address, huge_page) - address);
  if (mmap(page, huge_page, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file.get(), position) ==
      MAP_FAILED)
    return false;
  // A mere hole cannot be collapsed. Touching it would raise a signal if there were no room.
  if (madvise(page, 1, populate) != 0) return false;
  return madvise(page, huge_page, collapse) == 0 || errno == EAGAIN || errno == EBUSY;
}

}  // namespace

void uncache_share(const std::filesystem::path& path, Index parts, Index part) {
  const Range own = even_share(size_if_large(path), parts, part);
  if (own.empty()) return;
  if (const Descriptor old(open(path.c_str(), O_RDONLY | O_CLOEXEC)); old)
    posix_fadvise(old.get(), own.begin, own.size(), POSIX_FADV_DONTNEED);
}

HugeFilePages::HugeFilePages(const std::filesystem::path& path) : size_(size_if_large(path)) {
  struct statfs system{};
  if (size_ > 0 && statfs(path.c_str(), &system) == 0 && system.f_type == TMPFS_MAGIC)
    file_ = Descriptor(open(path.c_str(), O_RDWR | O_CLOEXEC));
}

void HugeFilePages::prepare(Range bytes) {
  // The start of the first page may be another rank's, who may come later. Short writes are too
  // many to ask each time.
  const Index first = bytes.size() < huge_page / 8 ? bytes.begin + huge_page - 1 : bytes.begin;
  for (Index position = first / huge_page * huge_page;
       file_ && position < bytes.end && position + huge_page <= size_; position += huge_page) {
    if (!make_huge_page(file_, position)) file_ = Descriptor();
  }
}

}  // namespace tqdeim::io
