#include "io/formats/hdf5_lzf.hpp"

#include "io/storage/hdf5.hpp"

#if TQDEIM_WITH_LZF
extern "C" {
#include <lzf.h>
}

#include <algorithm>
#include <cerrno>
#include <limits>

namespace tqdeim::io::hdf5 {
namespace {

constexpr H5Z_filter_t lzf_filter = 32000;

/// Replaces the `count` bytes in `buffer` by what they stand for. Returns their number, or 0.
std::size_t expand_lzf(unsigned flags, std::size_t settings_count, const unsigned* settings,
                       std::size_t count, std::size_t* capacity, void** buffer) {
  constexpr std::size_t most = std::numeric_limits<unsigned>::max();
  if ((flags & H5Z_FLAG_REVERSE) == 0 || count == 0 || count > most) return 0;
  // The third setting is the size of a chunk. Old files lack it, and another filter can add to it.
  for (std::size_t room = std::max<std::size_t>(settings_count > 2 ? settings[2] : 0, count);
       room <= most; room *= 2) {
    std::unique_ptr<void, herr_t (*)(void*)> plain(H5allocate_memory(room, false), H5free_memory);
    if (!plain) return 0;
    const unsigned size = lzf_decompress(*buffer, static_cast<unsigned>(count), plain.get(),
                                         static_cast<unsigned>(room));
    if (size == 0 && errno == E2BIG) continue;
    if (size == 0) return 0;
    H5free_memory(std::exchange(*buffer, plain.release()));
    *capacity = room;
    return size;
  }
  return 0;
}

}  // namespace
}  // namespace tqdeim::io::hdf5
#endif

void tqdeim::io::hdf5::add_lzf_filter() {
#if TQDEIM_WITH_LZF
  if (H5Zfilter_avail(lzf_filter) > 0) return;
  const H5Z_class2_t filter{H5Z_CLASS_T_VERS, lzf_filter, 0,         1, "lzf",
                            nullptr,          nullptr,    expand_lzf};
  check(H5Zregister(&filter));
#endif
}
