#pragma once

#include <memory>

#include "instants/tracker.hpp"

namespace tqdeim {

/// coefficients = readings x weights, at each instant. Each part of a complex reading or
/// coefficient counts as one.
struct InterpolatingMap {
  RealMatrix weights{};   ///< channels x coefficients
  RealMatrix response{};  ///< channels x coefficients: the readings that each causes
  RealMatrix sizes{};     ///< 1 x coefficients: the usual ones, as shares of the largest

  /// From the complex `map` of modes x channels, its response, and the modes' singular values.
  static InterpolatingMap of(ConstView map, ConstView response, std::span<const double> sizes,
                             Index parts);
};

/// Its patterns are the real and the imaginary part of each mode in turn, which is how complex
/// modes lie in memory.
///
/// Cost of an instant with a gap: about 100 x channels^2 x coefficients operations.
class InterpolatingTracker final : public Tracker {
 public:
  /// A value has so many `parts`.
  InterpolatingTracker(std::shared_ptr<const InterpolatingMap> map, Index parts);

  void restart(Index /*step*/) override { std::ranges::fill(last_, 0); }
  void next(ConstRealView readings, RealView amounts) override;
  /// Only a gap looks back, and a batch has its gaps filled beforehand.
  void skip(ConstRealView /*readings*/) override {}
  void exchange(Archive& archive) override { archive.numbers(last_); }

 private:
  void bridge_gaps(std::span<const double> readings);

  std::shared_ptr<const InterpolatingMap> map_;
  Index parts_;
  std::vector<double> last_;  ///< the coefficients of the last instant
  RealMatrix coefficients_;
  RealMatrix system_;
  std::vector<double> misses_;
  std::vector<double> change_;
};

}  // namespace tqdeim
