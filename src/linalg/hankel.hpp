#pragma once

#include <span>
#include <vector>

#include "core/sizes.hpp"
#include "linalg/vectors.hpp"

namespace tqdeim::linalg {

/// One value of each of some signals, side by side.
template <class L>
struct Bundle {
  static constexpr Index vectors = 4;
  static constexpr Index signals = vectors * L::width;

  [[nodiscard]] TQDEIM_INLINE typename L::Vector get(Index v) const {
    return L::load(&values[v * L::width]);
  }
  TQDEIM_INLINE void set(Index v, const typename L::Vector& to) {
    L::store(&values[v * L::width], to);
  }
  /// Sets each vector v to `value(v)`.
  template <class Value>
  TQDEIM_INLINE void fill(const Value& value) {
    unrolled<vectors>([&](Index v) TQDEIM_INLINE { set(v, value(v)); });
  }

  double values[signals];
};

/// y_i = sum over j of h_(i+j) x_j. Three products of half the size do the work of four:
///
///   | A B | | x |   | B (x + z) + (A - B) x |
///   | B C | | z | = | B (x + z) + (C - B) z |
template <class L>
class HankelProduct {
 public:
  /// At least `size`, and even as often as it is halved. Below 24 the additions cost what is saved.
  static Index padded(Index size) { return round_up(size, Index{1} << halvings(size)); }

  /// `h` has 2 x padded(size) - 1 entries.
  HankelProduct(Index size, std::span<const double> h)
      : size_(padded(size)), halvings_(halvings(size)) {
    split(h, halvings_);
  }

  /// All have padded(size) bundles, and `spare` twice as many.
  TQDEIM_INLINE void apply(const Bundle<L>* x, Bundle<L>* y, Bundle<L>* spare) const {
    const double* leaf = leaves_.data();
    apply(halvings_, size_, leaf, x, y, spare);
  }

 private:
  static Index halvings(Index size) { return size < 24 ? 0 : 1 + halvings(ceil_div(size, 2)); }

  void split(std::span<const double> h, Index times) {
    if (times == 0) {
      leaves_.insert(leaves_.end(), h.begin(), h.end());
      return;
    }
    const std::size_t half = (h.size() + 1) / 4;
    const std::span<const double> middle = h.subspan(half, 2 * half - 1);
    split(middle, times - 1);
    for (const std::size_t start : {std::size_t{0}, 2 * half}) {
      std::vector<double> difference(middle.size());
      for (std::size_t i = 0; i < middle.size(); ++i) difference[i] = h[start + i] - middle[i];
      split(difference, times - 1);
    }
  }

  /// Moves `leaf` past the entries that it has used.
  static void apply(Index times, Index size, const double*& leaf, const Bundle<L>* x, Bundle<L>* y,
                    Bundle<L>* spare) {
    with_lanes<L>([=, &leaf](L) TQDEIM_INLINE {
      if (times == 0) {
        multiply<false>(size, leaf, x, nullptr, y);
        return;
      }
      const Index half = size / 2;
      Bundle<L>* const shared = spare + half;
      for (Index i = 0; i < half; ++i)
        spare[i].fill([&](Index v) TQDEIM_INLINE { return x[i].get(v) + x[half + i].get(v); });
      apply(times - 1, half, leaf, spare, shared, spare + size);
      for (const Index start : {Index{0}, half}) {
        if (times == 1) {
          multiply<true>(half, leaf, x + start, shared, y + start);
          continue;
        }
        apply(times - 1, half, leaf, x + start, y + start, spare + size);
        for (Index i = 0; i < half; ++i) {
          Bundle<L>& sum = y[start + i];
          sum.fill([&](Index v) TQDEIM_INLINE { return sum.get(v) + shared[i].get(v); });
        }
      }
    });
  }

  /// y = H x, or H x + z.
  template <bool Adds>
  TQDEIM_INLINE static void multiply(Index size, const double*& leaf, const Bundle<L>* x,
                                     const Bundle<L>* z, Bundle<L>* y) {
    const double* const h = std::exchange(leaf, leaf + 2 * size - 1);
    constexpr Index vectors = Bundle<L>::vectors;
    for_each_strip({0, size}, [&](Index first, auto strip) TQDEIM_INLINE {
      typename L::Vector sums[strip][vectors]{};
      for (Index j = 0; j < size; ++j) {
        unrolled<vectors>([&](Index v) TQDEIM_INLINE {
          const auto value = x[j].get(v);
          unrolled<strip>([&](Index i) TQDEIM_INLINE { sums[i][v] += h[first + i + j] * value; });
        });
      }
      unrolled<strip>([&](Index i) TQDEIM_INLINE {
        y[first + i].fill([&](Index v) TQDEIM_INLINE {
          return Adds ? sums[i][v] + z[first + i].get(v) : sums[i][v];
        });
      });
    });
  }

  Index size_;
  Index halvings_;
  std::vector<double> leaves_;
};

}  // namespace tqdeim::linalg
