#include <array>
#include <cstring>

#include "io/results/model_format.hpp"
#include "linalg/vectors.hpp"

namespace tqdeim::io {

// AVX2 cannot multiply 64-bit words, so each lane keeps a sum and the sum of those sums. The latter
// counts each word once for every round from its own to the last.
void Checksum::add(const void* words, Index count, Index position) {
  constexpr Index lanes = 16;
  const auto word = [words](Index i) TQDEIM_INLINE {
    std::uint64_t bits = 0;
    std::memcpy(&bits, static_cast<const char*>(words) + 8 * i, 8);
    return bits ^ bits >> 32U;
  };
  const auto weight = [&](Index i) { return 2 * static_cast<std::uint64_t>(position + i) + 1; };
  const Index whole = count / lanes * lanes;
  linalg::with_widest_vectors([&]<class L>(L) TQDEIM_INLINE {
    std::array<std::uint64_t, lanes> sums{};
    std::array<std::uint64_t, lanes> sums_of_sums{};
    for (Index first = 0; first < whole; first += lanes) {
#pragma GCC unroll 4
      for (Index lane = 0; lane < lanes; ++lane)
        sums_of_sums[lane] += sums[lane] += word(first + lane);
    }
    for (Index lane = 0; lane < lanes; ++lane)
      sum_ += sums[lane] * weight(whole + lane) - sums_of_sums[lane] * 2 * lanes;
  });
  for (Index i = whole; i < count; ++i) sum_ += word(i) * weight(i);
}

}  // namespace tqdeim::io
