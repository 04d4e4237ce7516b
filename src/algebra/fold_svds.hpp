#pragma once

#include "algebra/left_svd.hpp"

namespace tqdeim {

/// The t-SVDs of several choices of a tensor's samples, one after the other in the tensor's own
/// storage. Each ends the use of the one before. All calls are collective.
class FoldSvds {
 public:
  /// The tensor has more rows than samples. If it is `centred`, each choice loses the means of its
  /// own rows too.
  ///
  /// Cost: a QR of each slice.
  FoldSvds(Spectrum tensor, bool centred, const Resources& resources);

  /// The Frobenius norm of some rising samples, in time.
  [[nodiscard]] double norm_of(std::span<const Index> samples) const;
  /// What centring takes off each row that this rank holds, for those samples.
  [[nodiscard]] std::vector<Complex> means_of(std::span<const Index> samples) const;

  /// With at most as many `modes` as `samples`. Unless those are all the samples, the vectors are
  /// orthonormal only to rounding times the ratio of their singular values. If they are all, this
  /// must be the last call.
  ///
  /// Cost: an SVD of samples x samples, and a product of rows x samples x samples, in each slice.
  LeftSvd of(std::span<const Index> samples, Index modes, double floor, const Resources& resources);

 private:
  [[nodiscard]] bool is_centred(Index k) const {
    return centred_ && stored_.layout().slices().begin + k == 0;
  }
  [[nodiscard]] Matrix factor_of(Index k, std::span<const Index> samples) const;
  void turn(Index k, std::span<const Index> samples, const linalg::RightVectors& right,
            Index modes);

  Spectrum stored_;
  bool centred_;
  Matrix first_;                                ///< if it is centred, the first slice as it came
  std::vector<linalg::RowCompressor> factors_;  ///< of the slices at which this rank has its turn
  std::vector<Matrix> back_;                    ///< slice = stored slice x back
};

}  // namespace tqdeim
