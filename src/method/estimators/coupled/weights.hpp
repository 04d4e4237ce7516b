#pragma once

#include <functional>
#include <span>
#include <vector>

#include "linalg/dense.hpp"
#include "parallel/layout.hpp"
#include "tqdeim/core/resources.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// Finds the weights of the training samples in new samples.
class SampleWeights {
 public:
  /// `seen` has the readings B_k of the local slices, as channels x samples. `noise` is empty, or
  /// has the standard deviation of each channel in time. Without it, `sizes` may give what each
  /// channel counts in multiples of. `layout` must outlive it.
  ///
  /// Cost: an SVD of each slice. Collective.
  SampleWeights(const Layout& layout, std::vector<Matrix> seen, std::span<const double> noise,
                std::span<const double> sizes, int threads);

  /// U^H y_k, for the readings of new samples as channels x new samples. Collective.
  [[nodiscard]] std::vector<Matrix> directions_of(std::span<const Matrix> readings) const;
  /// shared + own_k, as unknowns x new samples, in the slices at which this rank has its turn.
  ///
  /// Cost: 8 x channels x slices x (unknowns + new samples)^2 operations at most, shared evenly.
  /// The unknowns are the samples, or the readings of one if those are much fewer. Collective.
  [[nodiscard]] std::vector<Matrix> of(std::vector<Matrix> directions,
                                       const CoupledSettings& settings) const;
  /// The sums of the training samples, which are the columns of `samples`, with those weights.
  [[nodiscard]] Matrix combine(ConstView samples, ConstView weights) const;

 private:
  struct Slice {
    Matrix to_directions;  ///< U^H, of readings as they come
    Matrix response;       ///< S V^H
    std::vector<double> values;
    double power = 0;  ///< the mean square of the values
  };

  /// Of those at which this rank has its turn. Collective.
  void for_each_slice(const std::function<void(Index)>& work) const;
  [[nodiscard]] std::vector<double> variances(Index k, const CoupledSettings& settings) const;
  [[nodiscard]] Matrix shared_weights(std::span<const Matrix> directions, Range columns,
                                      const CoupledSettings& settings) const;

  const Layout& layout_;
  Resources resources_;
  std::vector<Index> turn_;
  std::vector<Slice> slices_;
  Matrix span_;  ///< samples x unknowns, or none if they are the same
  Index unknowns_ = 0;
  Index rank_ = 0;
  double noise_ = 0;  ///< as a variance, in the unit of the slices
  double power_ = 0;  ///< the mean over all slices
};

}  // namespace tqdeim
