#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// `more` must be no part of `list`.
template <class T>
void append(std::vector<T>& list, const auto& more) {
  list.insert(list.end(), std::ranges::begin(more), std::ranges::end(more));
}

/// 0, 1, ... count - 1.
inline std::vector<Index> indices_below(Index count) {
  std::vector<Index> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

/// Each value once, in rising order.
template <class T>
std::vector<T> distinct(std::vector<T> values) {
  std::ranges::sort(values);
  values.erase(std::ranges::unique(values).begin(), values.end());
  return values;
}

/// Where each of `wanted` stands in `among`; empty if one is not there.
std::vector<Index> positions_in(const auto& among, const auto& wanted) {
  std::vector<Index> positions;
  for (const auto& each : wanted) {
    const auto found = std::ranges::find(among, each);
    if (found == among.end()) return {};
    positions.push_back(found - among.begin());
  }
  return positions;
}

inline bool rises_throughout(std::span<const double> numbers) {
  return std::ranges::adjacent_find(numbers, [](double a, double b) { return !(b > a); }) ==
         numbers.end();
}

inline double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Of an even number of values, the lower of the two in the middle. Reorders them; 0 for none.
inline double lower_median(std::span<double> values) {
  if (values.empty()) return 0;
  const auto median = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, median);
  return *median;
}

}  // namespace tqdeim
