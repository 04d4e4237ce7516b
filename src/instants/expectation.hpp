#pragma once

#include <span>
#include <vector>

#include "core/matrix.hpp"

namespace tqdeim {

/// Fills in jointly normal values with the mean 0.
class Expectation {
 public:
  /// Their inverse covariance must outlive it.
  explicit Expectation(ConstRealView precision);

  /// Replaces those `values` that have a variance, which may be infinite, by their expected values
  /// given all.
  ///
  /// Cost: the cube of their number.
  void fill(std::span<const double> variances, std::span<double> values);
  /// The variance that is left in each value. It can be asked for once after each fill.
  std::span<const double> variances_left();

 private:
  ConstRealView precision_;
  std::vector<Index> doubtful_;
  RealMatrix system_;
  std::vector<double> side_;
  std::vector<double> of_each_;
};

}  // namespace tqdeim
