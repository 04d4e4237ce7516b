#pragma once

#include <functional>
#include <optional>

#include "algebra/left_svd.hpp"

namespace tqdeim {

/// The vectors that one step of the iteration adds, and the most that it holds.
constexpr Index krylov_block(Index modes) { return std::max<Index>(modes + 1 + modes / 4 + 5, 16); }
constexpr Index krylov_columns(Index modes) { return 4 * krylov_block(modes); }

/// How to get at the space x (sample, time) unfolding of a tensor.
struct Unfolding {
  Shape shape;
  Index panel_rows = 1;   ///< of each rank in one product
  bool streamed = false;  ///< panels are read again for each product
  Pipeline::RowStep read;
  /// Called on all ranks when the rows have been read once. Returns the level below which singular
  /// values are noise, or a negative number to give up.
  std::function<double()> after_first_sweep;
  double spare = 0;  ///< the bytes that it may take beyond its plan
};

/// The leading singular values and left vectors of an unfolded tensor, as a single slice of which
/// each rank has its own rows. `layout` has one group and one frequency. `right` holds only
/// values. Nothing if `after_first_sweep` gave up. Collective.
std::optional<LeftSvd> unfolded_svd(const Layout& layout, const Unfolding& unfolding,
                                    Truncation truncation, const Resources& resources);

}  // namespace tqdeim
