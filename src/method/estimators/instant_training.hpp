#pragma once

#include "method/estimators/training.hpp"
#include "method/sensing/placement.hpp"

/// What the fits of `window` and `network` have in common. Both give the field of each instant as
///
///   field = level + patterns x amounts,
///
/// with amounts from the readings up to it. They learn in the values of the basis, and only the
/// finished estimator is turned into scaled ones.
namespace tqdeim {

inline Index usual_patterns_for(Index sensors, Index most) {
  return std::min(most, std::max(usual_patterns, sensors));
}

/// That of the samples, if there are several and the user does not say that they are not aligned.
Index period_of(const Training& training);

/// For each sample, the steps before it that an estimator remembers; none unless most samples
/// follow another.
std::vector<Index> past_of(const Training& training);

/// For each of some steps, that whose readings are to give its field: the same, or for a forecast
/// an earlier one. It is -1 where there is none. Refuses a lead that leaves too few.
std::vector<Index> steps_read_for(const Training& training, std::span<const Index> steps);

/// The window that the user has given, as far as the data can teach it; or 0.
Index given_window(Training& training);

/// Each sensor where it tells most about the amounts of one instant. Collective.
Placement place_for_instants(const Training& training);

/// What a scaled reading is divided by for learning.
double unit_of_channel(const Training& training, Index channel);
/// What centring took off a column of readings_by_step, in scaled values.
double level_of_column(const Training& training, Index column);

/// Every step x (channel, part), with the noise that readings will have. They are without the
/// weights of their places, which say nothing of what a reading tells.
RealMatrix readings_by_step(const Training& training);

/// The patterns to keep, of `most`: the last ones go as long as they add less than this mean square
/// to the error of an instant.
Index useful_patterns(const Basis& basis, Index most, double negligible);

/// The first patterns, and then the levels: one column for real data, and two for complex.
RealMatrix patterns_and_levels(const Basis& basis, Index kept);

/// Training::expected_error, from the covariance of the errors of all amounts.
std::vector<double> expected_error_of(const Basis& basis, const RealMatrix& covariance);

}  // namespace tqdeim
