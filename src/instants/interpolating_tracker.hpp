#pragma once

#include "instants/tracker.hpp"

namespace tqdeim {

/// coefficients = map x readings, at each instant. Its patterns are the real and the imaginary part
/// of each mode in turn, which is how complex modes lie in memory.
class InterpolatingTracker final : public Tracker {
 public:
  /// `response` is the modes at the channels, and `sizes` their singular values. Both must outlive
  /// it.
  InterpolatingTracker(Matrix map, ConstView response, std::span<const double> sizes)
      : map_(std::move(map)), response_(response), sizes_(sizes), last_(response.cols, 1) {}

  void restart(Index /*step*/) override { last_ = Matrix(response_.cols, 1); }
  void next(ConstRealView readings, RealView amounts) override;
  /// Only a gap looks back, and a batch has its gaps filled beforehand.
  void skip(ConstRealView /*readings*/) override {}

 private:
  void bridge_gaps(Matrix seen);

  Matrix map_;
  ConstView response_;
  std::span<const double> sizes_;
  Matrix last_;  ///< the coefficients of the last instant
};

}  // namespace tqdeim
