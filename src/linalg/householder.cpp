#include "linalg/householder.hpp"

// Householder QR of the R so far, stacked on a tile of new rows. The tile is cut into panels one
// vector wide. A strip of three panels stays in the first-level cache while the reflectors of all
// panels before it pass over it, so the work runs at nearly the speed of a matrix product.
//
// Reflector j is I - tau u u^H, where u is `head` in row j of R and column j of the tile, unscaled.
//
// The reflections may stop after the first columns. The rows of R below them then add up the Gram
// matrix of what is left in the tiles, which takes half the arithmetic.

#include <cmath>

#include "core/sizes.hpp"
#include "linalg/split_gram.hpp"

namespace tqdeim::linalg {
namespace {

template <class L>
class Householder {
 public:
  /// `reflected` is all the columns, or a multiple of those of a panel.
  TQDEIM_INLINE Householder(ConstView r, Index reflected)
      : rows_(r.cols, own_size(r.cols) + SplitGram<L>::doubles_for(Rows::panels_for(r.cols) -
                                                                   Rows::panels_for(reflected))),
        cols_(r.cols),
        reflected_(Rows::panels_for(reflected)),
        r_{rows_.rest, Rows::panels_for(r.cols) * columns, rows_.tile.count},
        reflectors_(rows_.rest + square_size(r.cols)),
        split_({reflected_, r_.count}, rows_.rest + own_size(r.cols)) {
    std::fill_n(rows_.rest, own_size(r.cols), 0);
    for (Index i = 0; i < r.rows; ++i) r_.set_row(i, as_doubles(r.row(i)));
  }

  TQDEIM_INLINE void absorb(ConstView block, std::span<const MovedColumn> moved) {
    rows_.for_each_tile_of(block, moved, [&]() TQDEIM_INLINE {
      for_each_strip({0, reflected_}, [&](Index first, auto strip) TQDEIM_INLINE {
        for (Index p = 0; p < first; ++p) reflect<strip>(p, first);
        for (Index p = first; p < first + strip; ++p) {
          factor(p);
          if (first + strip - p == 3) reflect<2>(p, p + 1);
          if (first + strip - p == 2) reflect<1>(p, p + 1);
        }
      });
      for_each_strip({reflected_, r_.count}, [&](Index first, auto strip) TQDEIM_INLINE {
        for (Index p = 0; p < reflected_; ++p) reflect<strip>(p, first);
        if (split_.is_used()) return;
        for_each_upper_block(reflected_, first, strip,
                             [&](Index p, Index start, auto part)
                                 TQDEIM_INLINE { add_products<part>(p, start); });
      });
      if (split_.is_used()) split_.add(rows_);
    });
  }

  TQDEIM_INLINE void copy_upper(MatrixView to) const {
    const Index head = reflected_ * columns;
    for (Index i = 0; i < cols_; ++i) {
      for (Index j = i; j < cols_; ++j) {
        const double* entry = r_.at(j / columns, i) + 2 * (j % columns);
        to(i, j) = {entry[0], entry[1]};
        if (split_.is_used() && i >= head) to(i, j) += split_.at(i - head, j - head);
      }
    }
  }

 private:
  using Rows = RowTile<L>;
  using Vector = typename L::Vector;
  static constexpr Index columns = Rows::columns;

  /// For each reflector of a panel: its inner products with the panel's columns, then tau and head.
  static constexpr Index reflector_size = 2 * L::width;
  static constexpr Index panel_size = columns * reflector_size;

  static constexpr Index square_size(Index cols) {
    return Rows::panels_for(cols) * (Rows::panels_for(cols) * columns + 1) * L::width;
  }

  static constexpr Index own_size(Index cols) {
    return square_size(cols) + Rows::panels_for(cols) * panel_size;
  }

  [[nodiscard]] TQDEIM_INLINE double* reflector(Index p, Index j) const {
    return reflectors_ + p * panel_size + j * reflector_size;
  }

  /// Finds the reflectors of panel `p`.
  TQDEIM_INLINE void factor(Index p) {
    // Squares of anything smaller lose digits, and it is far below the rounding level of the data.
    constexpr double negligible = 1e-280;
    const Index count = std::min(columns, cols_ - p * columns);
    double* const panel = rows_.tile.at(p);
    double* const end = rows_.tile.at(p, rows_.tile.rows);
    for (Index j = 0; j < count; ++j) {
      Vector re[4]{};
      Vector im[4]{};
      for (const double* row = panel; row != end; row += 4 * L::width) {
        unrolled<4>([&](Index i) TQDEIM_INLINE {
          const Vector values = L::load(row + i * L::width);
          re[i] += row[i * L::width + 2 * j] * values;
          im[i] += row[i * L::width + 2 * j + 1] * values;
        });
      }
      const Vector products =
          (re[0] + re[1]) + (re[2] + re[3]) - L::times_i((im[0] + im[1]) + (im[2] + im[3]));
      double* const stored = reflector(p, j);
      L::store(stored, products);
      double* const r = r_.at(p, p * columns + j);
      const double diagonal = r[2 * j];
      const double length = std::sqrt(diagonal * diagonal + stored[2 * j]);
      const bool needed = stored[2 * j] > negligible;
      const double head = diagonal + std::copysign(length, diagonal);
      const double tau = needed ? 1 / (length * std::abs(head)) : 0;
      stored[L::width] = tau;
      stored[L::width + 1] = head;
      if (!needed) continue;

      Vector lanes;
      unrolled<L::width>([&](Index lane) TQDEIM_INLINE { lanes[lane] = to_double(lane); });
      const Vector weights =
          lanes > to_double(2 * j + 1) ? tau * (head * L::load(r) + products) : 0;
      L::store(r, L::load(r) - head * weights);
      r[2 * j] = -std::copysign(length, diagonal);
      if (j + 1 == count) break;
      const Vector turned = L::times_i(weights);
      for (double* row = panel; row != end; row += L::width) {
        L::store(row, L::load(row) - row[2 * j] * weights - row[2 * j + 1] * turned);
      }
    }
  }

  /// Applies the reflectors of panel `p`, which is whole, to a strip of the tile and of R.
  template <Index Strip>
  TQDEIM_INLINE void reflect(Index p, Index first) {
    Vector weights[columns][Strip];
    rows_.inner_products(p, first, weights);
    unrolled<columns>([&](Index j) TQDEIM_INLINE {
      const double* stored = reflector(p, j);
      const double tau = stored[L::width];
      const double head = stored[L::width + 1];
      unrolled<Strip>([&](Index s) TQDEIM_INLINE {
        double* r = r_.at(first + s, p * columns + j);
        Vector sum = weights[j][s] + head * L::load(r);
        unrolled<columns>([&](Index i) TQDEIM_INLINE {
          if (i >= j) return;
          sum -= stored[2 * i] * weights[i][s] + stored[2 * i + 1] * L::times_i(weights[i][s]);
        });
        weights[j][s] = tau * sum;
        L::store(r, L::load(r) - head * weights[j][s]);
      });
    });
    rows_.subtract(p, first, weights);
  }

  template <Index Strip>
  TQDEIM_INLINE void add_products(Index p, Index first) {
    Vector products[columns][Strip];
    rows_.inner_products(p, first, products);
    unrolled<columns * Strip>([&](Index i) TQDEIM_INLINE {
      double* sum = r_.at(first + i % Strip, p * columns + i / Strip);
      L::store(sum, L::load(sum) + products[i / Strip][i % Strip]);
    });
  }

  Rows rows_;
  Index cols_;
  Index reflected_;  ///< panels
  Panelled<L> r_;
  double* reflectors_;
  SplitGram<L> split_;
};

}  // namespace

void reduce_rows(ConstView block, std::span<const MovedColumn> moved, Index reflected,
                 MatrixView upper) {
  with_widest_vectors([&]<class L>(L) TQDEIM_INLINE {
    Householder<L> qr(upper, reflected);
    qr.absorb(block, moved);
    qr.copy_upper(upper);
  });
}

}  // namespace tqdeim::linalg
