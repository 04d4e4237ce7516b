#pragma once

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// What validation chose for a network.
struct NetworkSettings {
  Index steps = 1;       ///< whose readings give one instant
  Index period = 0;      ///< in steps; 0 if readings may start at any time
  Index clock = 0;       ///< the steps of the period that it tells apart; 0 without a clock
  bool carries = false;  ///< it remembers from one sample to the next, if their dates follow
  Index members = 0;     ///< the networks whose mean it is
  Index layers = 0;      ///< the hidden ones of each
  Index width = 0;       ///< of a layer
  Index examples = 0;    ///< that each has been trained on, counting repeats

  bool operator==(const NetworkSettings&) const = default;
};

}  // namespace tqdeim
