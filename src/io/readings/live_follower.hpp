#pragma once

#include <optional>

#include "tqdeim/method/live.hpp"

namespace tqdeim::io {

/// The readings of one instant.
struct Instant {
  std::vector<double> readings;  ///< of each channel, with NaN for a gap
  std::optional<Index> step{};   ///< as LiveClock counts them, if its time is known
  bool answerable = true;        ///< else its time has no step, or one that is past
};

/// A LiveField that follows the steps of its instants. Those that are skipped are gaps. Nothing
/// here is collective.
class LiveFollower {
 public:
  /// Refuses a model that needs whole samples, and a step that its period does not have.
  LiveFollower(Model model, Index first_step);

  /// This rank's rows of the field, which stay until the next call; NaN if it is not answerable.
  std::span<const double> next(const Instant& instant);

 private:
  Model model_;
  LiveField field_;
  Index step_;
  bool started_ = false;
  std::vector<double> unknown_;
};

}  // namespace tqdeim::io
