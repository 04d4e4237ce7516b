#pragma once

#include "method/estimators/training.hpp"
#include "method/estimators/window/regression.hpp"

namespace tqdeim {

/// The settings are compared on so many instants and centres; the model gets all instants, and up
/// to `most_centres`. From 300 centres to 1,000, the errors of docs/methods.md fall by up to 1.4 %.
constexpr Index tuning_instants = 3072;
constexpr Index tuning_centres = 160;
constexpr Index most_centres = 1000;
/// The search tries windows of up to so many steps.
constexpr Index longest_searched = 256;

/// What cross-validation on the training instants finds, in the values of the basis.
struct WindowTuning {
  WindowSettings settings;
  double mean_square = 0;  ///< of the error of all amounts at one instant
  /// For an expected error: the covariance of that error, summed over real and imaginary parts.
  RealMatrix covariance{};
};

/// The instants from which a window of so many steps is learnt. Without a period, those that come
/// too early to have a whole one are left out.
std::vector<Index> usable_instants(const WindowRecord& record, Index period, Index steps);

/// The longest window that the search tries.
Index longest_window(const WindowRecord& record, Index period);

/// Finds the settings for this `period`, and for a window of `steps` unless that is 0.
///
/// Cost: about 80 regressions on `tuning_instants`, or 25 smaller ones for a fold, which ranks and
/// threads share out. Collective.
WindowTuning tune_window(const Training& training, const WindowRecord& record, Index period,
                         Index steps);

}  // namespace tqdeim
