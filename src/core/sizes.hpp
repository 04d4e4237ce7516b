#pragma once

#include <algorithm>
#include <iterator>
#include <limits>
#include <span>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

constexpr Index kibibyte = 1024;
constexpr Index mebibyte = 1024 * kibibyte;
constexpr Index gibibyte = 1024 * mebibyte;
constexpr Index real_bytes = sizeof(double);
constexpr Index complex_bytes = sizeof(Complex);
constexpr Index unlimited = std::numeric_limits<Index>::max();

constexpr Index ceil_div(Index count, Index size) { return (count + size - 1) / size; }
constexpr Index round_up(Index count, Index size) { return ceil_div(count, size) * size; }
/// For numbers of either sign.
constexpr Index floor_mod(Index number, Index size) { return (number % size + size) % size; }
constexpr Index floor_div(Index number, Index size) {
  return (number - floor_mod(number, size)) / size;
}
constexpr double to_double(Index count) { return static_cast<double>(count); }

/// The product of sizes that a file claims; `unlimited` where it overflows.
inline Index product(std::span<const Index> sizes) {
  if (std::ranges::find(sizes, 0) != sizes.end()) return 0;
  Index result = 1;
  for (const Index size : sizes) {
    if (__builtin_mul_overflow(result, size, &result)) return unlimited;
  }
  return result;
}

/// Part `part` of `count` things cut into `parts` parts that differ by one at most.
constexpr Range even_share(Index count, Index parts, Index part) {
  const auto start = [&](Index p) { return p * (count / parts) + std::min(p, count % parts); };
  return {start(part), start(part + 1)};
}

/// What both have; it may end before it begins.
constexpr Range overlap(Range a, Range b) {
  return {std::max(a.begin, b.begin), std::min(a.end, b.end)};
}

/// The positions `offsets` counted from the start of `range`, as far as they lie inside it.
constexpr Range within(Range range, Range offsets) {
  const Index size = range.end - range.begin;
  return {range.begin + std::min(offsets.begin, size), range.begin + std::min(offsets.end, size)};
}

/// The places that have their row of one of so many `variables` among `rows`.
constexpr Range places_among(Range rows, Index variable, Index variables) {
  return {ceil_div(rows.begin - variable, variables), ceil_div(rows.end - variable, variables)};
}

/// Calls `visit` with the consecutive pieces of `range` that hold `size` positions at most.
template <class Visit>
void for_each_piece(Range range, Index size, const Visit& visit) {
  for (Index begin = range.begin; begin < range.end;) {
    const Index end = begin + std::min(size, range.end - begin);
    visit(Range{begin, end});
    begin = end;
  }
}

/// The most bytes that go into one call of MPI, FFTW-MPI, ScaLAPACK or HDF5, whose counts are
/// 32-bit. Tests lower it to exercise the splitting.
inline Index& transfer_limit() {
  static Index bytes = 512 * mebibyte;
  return bytes;
}

}  // namespace tqdeim
