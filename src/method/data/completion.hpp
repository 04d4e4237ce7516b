#pragma once

#include <vector>

#include "method/data/survey.hpp"

namespace tqdeim {

/// How gaps are filled within the memory of a rank.
struct FillPlan {
  Index patterns = 0;  ///< the most that the fill is made of; 0 where gaps are not filled
  int threads = 1;
  bool in_memory = false;  ///< else the data is read again for each sweep

  /// With ample memory. The cap keeps the eigenproblems, which one rank solves, small.
  static Index most_patterns(Shape shape);

  /// The bytes of a rank with `rows` rows: at the peak of the iteration, and from then on.
  [[nodiscard]] double working_bytes(Shape shape, Index rows) const;
  [[nodiscard]] double held_bytes(Shape shape, Index rows) const;
  /// The rows of one product.
  [[nodiscard]] Index block_rows(Shape shape, Index rows) const;
};

/// An estimate of every value of the data, unfolded to rows x (sample, time), as
///
///   value = mean of the row + scale of its variable x (amounts x patterns^T).
///
/// The parts of a complex value are columns of their own.
struct Completion {
  Index count = 0;               ///< of patterns
  std::vector<double> amounts;   ///< this rank's rows x count
  std::vector<double> patterns;  ///< columns x count, the same on every rank
  /// The RMS error at known values that were hidden from it, as a share of the variation.
  double error = 0;
  bool wants_more_patterns = false;
};

/// docs/gaps.md describes the method.
///
/// Cost: 6 x rows x columns x patterns operations in each of some dozen sweeps, shared evenly, and
/// one sum of the patterns over the ranks for each. Collective.
Completion complete(const Communicator& comm, RowSource& data, const Survey& survey,
                    const FillPlan& plan, const Resources& resources);

}  // namespace tqdeim
