#include "linalg/matern.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "linalg/vectors.hpp"

namespace tqdeim::linalg {
namespace {

/// For x from -700 to 0, in a form that the compiler turns into vector instructions:
/// exp(x) = 2^k exp(r) with |r| <= ln(2) / 2, where 14 terms of the series reach rounding level.
TQDEIM_INLINE inline double exponential(double x) {
  // Adding this rounds to a whole number, and leaves it in the last bits.
  constexpr double shifter = 0x1.8p52;
  // ln 2 in two parts, of which the first times k is exact.
  constexpr double ln2_high = 0x1.62e42feep-1;  // NOLINT(modernize-use-std-numbers)
  constexpr double ln2_low = 0x1.a39ef35793c76p-33;
  const double shifted = x * std::numbers::log2e + shifter;
  const double k = shifted - shifter;
  const double r = x - k * ln2_high - k * ln2_low;
  static constexpr auto terms = [] {
    std::array<double, 14> all{1};
    for (std::size_t n = 1; n < all.size(); ++n) all.at(n) = all.at(n - 1) / static_cast<double>(n);
    return all;
  }();
  // Two short chains of operations take less time than a long one.
  double even = terms[12];
  double odd = terms[13];
  unrolled<6>([&](Index n) TQDEIM_INLINE {
    even = even * (r * r) + terms[10 - 2 * n];
    odd = odd * (r * r) + terms[11 - 2 * n];
  });
  return (even + r * odd) *
         __builtin_bit_cast(double, (__builtin_bit_cast(std::uint64_t, shifted) + 1023) << 52U);
}

}  // namespace

void matern_of_squares(std::span<double> squares) {
  with_widest_vectors([&]<class L>(L) TQDEIM_INLINE {
    // Two loops, since the compiler would make a branch of the limits.
    for (double& value : squares) value = std::clamp(value, 0.0, 600.0 * 600.0);
    for (double& value : squares) {
      const double distance = std::sqrt(value);
      value = (1 + distance) * exponential(-distance);
    }
  });
}

void add_squared_distances(double value, std::span<const double> centres, double rate,
                           std::span<double> sums) {
  with_widest_vectors([=]<class L>(L) TQDEIM_INLINE {
    const double* const from = centres.data();
    double* const to = sums.data();
    for (std::size_t j = 0, count = sums.size(); j < count; ++j)
      to[j] += rate * (value - from[j]) * (value - from[j]);
  });
}

}  // namespace tqdeim::linalg
