#pragma once

#include <functional>
#include <span>
#include <vector>

#include "linalg/tall.hpp"
#include "parallel/pipeline.hpp"

namespace tqdeim {

/// How much of a decomposition to keep.
struct Truncation {
  Index modes = 0;       ///< at least this many,
  double tolerance = 0;  ///< and, if positive, enough to discard at most this share of the norm
  Index affordable = unlimited;  ///< a tolerance that needs more is refused

  /// As far as it is known before the singular values are.
  [[nodiscard]] Index most_modes() const { return tolerance > 0 ? unlimited : modes; }
  /// The number of modes, given the t-spectral norms of the singular tubes.
  [[nodiscard]] Index count(std::span<const double> singular_values) const;
};

/// The truncated t-SVD of a tensor. Directions at rounding level are dropped: a slice of lower
/// rank has zeros in its last columns.
struct LeftSvd {
  Spectrum vectors;                         ///< space x modes, orthonormal in each slice
  std::vector<linalg::RightVectors> right;  ///< for each local slice: all values, leading vectors
  std::vector<Index> ranks;                 ///< for each local slice: its columns that are not zero
  std::vector<double> singular_values;      ///< the j-th is the largest j-th of any slice
};

/// Merges the factors of all ranks into that of `root`, along a binary tree. Collective.
void merge_onto(int root, const Communicator& along, linalg::RowCompressor& compressor);

/// Shown a local slice of the vectors that is final, on any thread. It may not be shown them all.
using SliceWatcher = std::function<void(const Spectrum& vectors, Index k)>;

/// Factors a spectrum in memory, and overwrites it with the vectors. Singular values below `floor`
/// count as zero. Collective.
LeftSvd left_svd(const Spectrum& tensor, Truncation truncation, double floor,
                 const Resources& resources, const SliceWatcher& watcher);

/// The same factors for a tensor that is never whole in memory.
class StreamedSvd {
 public:
  /// Gives every tile of the tensor to the step, once.
  using Sweep = std::function<void(const Pipeline::TileStep&)>;

  /// The first sweep: compresses each slice to its R factor. Collective.
  StreamedSvd(Layout layout, Index samples, Resources resources, const Sweep& sweep);

  /// The second sweep: forms the vectors. Collective.
  LeftSvd finish(Truncation truncation, double floor, const Sweep& sweep);

 private:
  Layout layout_;
  Index samples_;
  Resources resources_;
  std::vector<linalg::RowCompressor> factors_;
};

}  // namespace tqdeim
