#pragma once

#include <complex>
#include <cstdint>

namespace tqdeim {

/// Every size and position. Positions start at 0.
using Index = std::int64_t;
using Complex = std::complex<double>;

/// The positions from `begin` up to, and without, `end`.
struct Range {
  Index begin = 0;
  Index end = 0;

  [[nodiscard]] Index size() const { return end - begin; }
  [[nodiscard]] bool empty() const { return end <= begin; }
  [[nodiscard]] bool contains(Index position) const { return begin <= position && position < end; }
  bool operator==(const Range&) const = default;
};

/// The extent of a (space, sample, time) tensor. A row is all the values of one place, in C order
/// (sample, time). A complex value is two doubles, the real part first.
struct Shape {
  Index space = 0;
  Index samples = 0;
  Index times = 0;
  bool complex = false;

  [[nodiscard]] Index doubles_per_tube() const { return complex ? 2 * times : times; }
  [[nodiscard]] Index doubles_per_row() const { return samples * doubles_per_tube(); }
  bool operator==(const Shape&) const = default;
};

}  // namespace tqdeim
