#pragma once

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// What validation chose for a window.
struct WindowSettings {
  Index steps = 1;    ///< whose readings give one instant
  Index period = 0;   ///< in steps; 0 if readings may start at any time
  Index spacing = 0;  ///< of the points of the mean course over a period; 0 without one
  double clock = 0;   ///< the weight of the position in the period
  double width = 0;   ///< of the kernel; 0 for a linear map
  Index centres = 0;  ///< of the kernel
  double ridge = 0;
  bool carries = false;  ///< it remembers from one sample to the next, if their dates follow

  bool operator==(const WindowSettings&) const = default;
};

}  // namespace tqdeim
