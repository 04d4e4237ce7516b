#pragma once

#include "linalg/row_tile.hpp"

namespace tqdeim::linalg {

/// Adds up the Gram matrix of the last panels of some tiles, from three real products in the place
/// of four. With columns X + i Y, its real part is X^T X + Y^T Y, and its imaginary part is
/// (X - Y)^T (X + Y) - X^T X + Y^T Y. That is exactly zero where Y is.
template <class L>
class SplitGram {
 public:
  /// The real panels that serve so many complex ones; none where splitting costs what it saves, as
  /// it does at 23 panels of AVX2. At 100 it saves an eighth.
  static constexpr Index panels_for(Index complex) {
    return complex < 40 ? 0 : ceil_div(complex, 2);
  }
  static constexpr Index doubles_for(Index complex) {
    const Index count = panels_for(complex);
    return count * L::width * (2 * (RowTile<L>::most_rows + 1) + 3 * (count * L::width + 1));
  }

  TQDEIM_INLINE SplitGram(Range panels, double* space)
      : panels_(panels), count_(panels_for(panels.size())), space_(space) {
    std::fill_n(space, 3 * sums(0).size(), 0);
  }

  [[nodiscard]] TQDEIM_INLINE bool is_used() const { return count_ > 0; }

  TQDEIM_INLINE void add(RowTile<L>& rows) const {
    const Panelled<L> tile = rows.tile;
    const Panelled<L> x{sums(3).data, tile.rows, count_};
    const Panelled<L> y{x.data + x.size(), tile.rows, count_};
    for (Index p = 0; p < count_; ++p) {
      const double* const low = tile.at(panels_.begin + 2 * p);
      const double* const high = tile.at(std::min(panels_.begin + 2 * p + 1, panels_.end - 1));
      for (Index i = 0; i < tile.rows * L::width; i += L::width) {
        L::store(x.at(p) + i, L::template unzip<0>(L::load(low + i), L::load(high + i)));
        L::store(y.at(p) + i, L::template unzip<1>(L::load(low + i), L::load(high + i)));
      }
    }
    for (Index n = 0; n < 3; ++n) {
      for (Index i = 0; n == 2 && i < x.size(); i += L::width) {
        const auto real = L::load(x.data + i);
        const auto imaginary = L::load(y.data + i);
        L::store(x.data + i, real - imaginary);
        L::store(y.data + i, real + imaginary);
      }
      add_upper(rows, n == 1 ? y : x, n == 0 ? x : y, sums(n));
    }
  }

  /// Entry (i, j) for j >= i, counted from the first column of the panels.
  [[nodiscard]] TQDEIM_INLINE Complex at(Index i, Index j) const {
    const auto sum = [&](Index n)
                         TQDEIM_INLINE { return sums(n).at(j / L::width, i)[j % L::width]; };
    return {sum(0) + sum(1), sum(2) - sum(0) + sum(1)};
  }

 private:
  [[nodiscard]] TQDEIM_INLINE Panelled<L> sums(Index n) const {
    Panelled<L> each{space_, count_ * L::width, count_};
    each.data += n * each.size();
    return each;
  }

  TQDEIM_INLINE static void add_upper(RowTile<L>& rows, Panelled<L> left, Panelled<L> right,
                                      Panelled<L> to) {
    for_each_strip({0, right.count}, [&](Index start, auto whole) TQDEIM_INLINE {
      for_each_upper_block(0, start, whole, [&](Index p, Index first, auto strip) TQDEIM_INLINE {
        typename L::Vector products[L::width][strip]{};
        rows.real_products(left.at(p), right, first, products);
        unrolled<L::width * strip>([&](Index i) TQDEIM_INLINE {
          double* const sum = to.at(first + i % strip, p * L::width + i / strip);
          L::store(sum, L::load(sum) + products[i / strip][i % strip]);
        });
      });
    });
  }

  Range panels_;
  Index count_;
  double* space_;
};

}  // namespace tqdeim::linalg
