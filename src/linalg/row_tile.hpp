#pragma once

#include "core/sizes.hpp"
#include "linalg/householder.hpp"
#include "linalg/panel_product.hpp"

namespace tqdeim::linalg {

/// Calls `step(p, first, strip)` for the panels p from `top` on, each with what a strip of a
/// symmetric product has on and above the diagonal.
template <Index Strip, class Step>
TQDEIM_INLINE inline void for_each_upper_block(Index top, Index first, Constant<Strip> strip,
                                               const Step& step) {
  for (Index p = top; p <= first; ++p) step(p, first, strip);
  if constexpr (Strip > 1) for_each_upper_block(first + 1, first + 1, Constant<Strip - 1>(), step);
}

/// Some rows of a complex matrix, in panels.
template <class L>
class RowTile {
 public:
  using Vector = typename L::Vector;
  static constexpr Index columns = L::width / 2;  ///< of one panel
  static constexpr Index most_rows = L::width == 8 ? 144 : 192;

  /// `extra` doubles of scratch space follow the tile.
  TQDEIM_INLINE RowTile(Index cols, Index extra) : tile{nullptr, most_rows, panels_for(cols)} {
    rest = scratch(tile.size() + extra);
    tile.data = rest + extra;
  }

  static constexpr Index panels_for(Index cols) { return ceil_div(cols, columns); }

  /// Loads each tile of `a` in turn and calls `step`. Tiles are padded to a multiple of four rows.
  template <class Step>
  TQDEIM_INLINE void for_each_tile_of(ConstView a, std::span<const MovedColumn> moved,
                                      const Step& step) {
    const Index tiles = ceil_div(a.rows, most_rows);
    for (Index t = 0; t < tiles; ++t) {
      const Range rows = even_share(a.rows, tiles, t);
      tile.rows = round_up(rows.size(), 4);
      for (Index i = 0; i < rows.size(); ++i) {
        const auto row = a.row(rows.begin + i);
        tile.set_row(i, as_doubles(row));
        for (const auto [from, to] : moved)
          std::memcpy(tile.at(to / columns, i) + 2 * (to % columns), &row[from], complex_bytes);
      }
      for (Index i = rows.size(); i < tile.rows; ++i) {
        for (Index p = 0; p < tile.count; ++p) L::store(tile.at(p, i), Vector{});
      }
      ahead_ = a.data + rows.end * a.stride;
      last_ = a.data + (a.rows - 1) * a.stride;
      step();
    }
  }

  /// Adds (the panel at `left`)^T (the strip of `from` at panel `first`), as real matrices.
  template <Index Strip>
  TQDEIM_INLINE void real_products(const double* left, const Panelled<L>& from, Index first,
                                   Vector (&sums)[L::width][Strip]) {
    for (Index i = 0; i < from.rows; ++i, left += L::width) {
      Vector right[Strip];
      unrolled<Strip>([&](Index s) TQDEIM_INLINE { right[s] = L::load(from.at(first + s, i)); });
      unrolled<L::width>([&](Index lane) TQDEIM_INLINE {
        unrolled<Strip>([&](Index s) TQDEIM_INLINE { sums[lane][s] += left[lane] * right[s]; });
      });
      fetch_ahead();
    }
  }

  /// (panel p)^H (the strip from panel `first`).
  template <Index Strip>
  TQDEIM_INLINE void inner_products(Index p, Index first, Vector (&result)[columns][Strip]) {
    Vector sums[L::width][Strip]{};
    real_products(tile.at(p), tile, first, sums);
    unrolled<columns>([&](Index j) TQDEIM_INLINE {
      unrolled<Strip>([&](Index s) TQDEIM_INLINE {
        result[j][s] = sums[2 * j][s] - L::times_i(sums[2 * j + 1][s]);
      });
    });
  }

  /// Subtracts (panel p) `weights` from the strip from panel `first`.
  template <Index Strip>
  TQDEIM_INLINE void subtract(Index p, Index first, const Vector (&weights)[columns][Strip]) const {
    Vector parts[L::width][Strip];
    unrolled<columns>([&](Index j) TQDEIM_INLINE {
      unrolled<Strip>([&](Index s) TQDEIM_INLINE {
        parts[2 * j][s] = weights[j][s];
        parts[2 * j + 1][s] = L::times_i(weights[j][s]);
      });
    });
    const Panelled<L> own = tile;  // a copy, which the stores cannot change
    for (Index i = 0; i < own.rows; ++i) {
      const double* left = own.at(p, i);
      Vector row[Strip];
      unrolled<Strip>([&](Index s) TQDEIM_INLINE { row[s] = L::load(own.at(first + s, i)); });
      unrolled<L::width>([&](Index lane) TQDEIM_INLINE {
        unrolled<Strip>([&](Index s) TQDEIM_INLINE { row[s] -= left[lane] * parts[lane][s]; });
      });
      unrolled<Strip>([&](Index s) TQDEIM_INLINE { L::store(own.at(first + s, i), row[s]); });
    }
  }

  Panelled<L> tile;
  double* rest;

 private:
  /// Brings the next rows in from memory, a cache line at a time, while this tile is at work.
  TQDEIM_INLINE void fetch_ahead() {
    __builtin_prefetch(ahead_, 0, 2);
    ahead_ = std::min(ahead_ + 2, last_);
  }

  const Complex* ahead_ = nullptr;
  const Complex* last_ = nullptr;
};

}  // namespace tqdeim::linalg
