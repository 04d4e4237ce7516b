#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "core/sizes.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim {

/// A set of places, whole on every rank at one bit a place.
class Mask {
 public:
  explicit Mask(Index places = 0) : words_(ceil_div(places, bits)) {}

  [[nodiscard]] bool has(Index place) const { return (words_[place / bits] & bit(place)) != 0; }
  void add(Index place) { words_[place / bits] |= bit(place); }
  void remove(Index place) { words_[place / bits] &= ~bit(place); }

  [[nodiscard]] Index count() const {
    Index total = 0;
    for (const std::uint64_t word : words_) total += std::popcount(word);
    return total;
  }

  /// Joins the places of all ranks, of which no two have added the same. Collective.
  void join(const Communicator& comm) { comm.sum_each(words_); }

 private:
  static constexpr Index bits = 64;
  static std::uint64_t bit(Index place) { return std::uint64_t{1} << (place % bits); }
  std::vector<std::uint64_t> words_;
};

}  // namespace tqdeim
