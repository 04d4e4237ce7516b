#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "tqdeim/core/types.hpp"

// Random numbers are functions of a seed and a global position, so that they depend neither on
// the number of ranks nor on the standard library.
namespace tqdeim {

/// The SplitMix64 finaliser.
constexpr std::uint64_t scramble(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

constexpr std::uint64_t random_bits(Index seed, Index position) {
  constexpr std::uint64_t step = 0x9e3779b97f4a7c15U;
  return scramble(scramble(static_cast<std::uint64_t>(seed) + step) +
                  step * static_cast<std::uint64_t>(position));
}

/// Uniform among the numbers below `count`.
constexpr Index random_below(Index seed, Index position, Index count) {
  return static_cast<Index>(random_bits(seed, position) % static_cast<std::uint64_t>(count));
}

/// Uniform in [-1, 1).
constexpr double random_uniform(Index seed, Index position) {
  return static_cast<double>(random_bits(seed, position) >> 11U) * 0x1p-52 - 1;
}

/// Standard normal.
inline double random_normal(Index seed, Index position) {
  const double radius = std::sqrt(-2 * std::log((1 - random_uniform(seed, 2 * position)) / 2));
  return radius * std::cos(std::numbers::pi * random_uniform(seed, 2 * position + 1));
}

/// The numbers below `count`, shuffled.
inline std::vector<Index> random_order(Index seed, Index count) {
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  for (Index i = count - 1; i > 0; --i) {
    std::swap(order[i], order[random_below(seed, i, i + 1)]);
  }
  return order;
}

/// Up to `most` of some instants, spread over them at random.
inline std::vector<Index> thinned(std::span<const Index> instants, Index most) {
  const Index count = std::min(most, std::ssize(instants));
  std::vector<Index> some;
  for (Index i = 0; i < count; ++i) {
    const Range cell{i * std::ssize(instants) / count, (i + 1) * std::ssize(instants) / count};
    some.push_back(instants[cell.begin + random_below(most, i, cell.size())]);
  }
  return some;
}

}  // namespace tqdeim
