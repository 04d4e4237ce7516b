#pragma once

#include <span>
#include <vector>

#include "method/basis/basis.hpp"

namespace tqdeim {

/// The statistics of one slice's training samples, in the coordinates of its basis U.
struct SliceMoments {
  Matrix mean;        ///< modes x 1; zero without centring
  Matrix deviations;  ///< modes x samples, over sqrt(samples): the covariance is U D D^H U^H
  double spread = 0;  ///< the Frobenius norm of the deviations
  double tail = 0;    ///< the mean squared length of a sample's part outside the basis
};

/// For each local slice.
using Moments = std::vector<SliceMoments>;

/// Fewer samples than this give neither a sound mean nor a sound validation.
constexpr Index few_samples = 5;

/// The standard deviation that the mean's amplitude is given, as a share of it.
double doubt_of_mean(Index samples);

/// The standard deviation over the samples that rounding alone can give one row of a slice.
double rounding_of(const Basis& basis);

Moments moments_of(const Basis& basis, Index modes, bool centre);

/// The covariance that all frequencies share is the mean of theirs, each scaled to trace 1. An
/// estimator needs only its columns at the sensors, so `factor` has as many columns as there are
/// sensors and is exact there.
struct Pool {
  Matrix factor;                 ///< this rank's rows x sensors; real for real data
  Matrix at_sensors;             ///< sensors x sensors
  std::vector<Matrix> in_basis;  ///< U^H factor, for each local slice
  Matrix gram;                   ///< factor^H factor

  /// `seen` is U at the sensors. Collective.
  Pool(const Basis& basis, const Moments& moments, std::span<const Matrix> seen,
       std::span<const Index> sensors, const Resources& resources);

  /// The weight of local slice `k`'s covariance in the mean.
  static double weight(const Layout& layout, const Moments& moments, Index k);
};

}  // namespace tqdeim
