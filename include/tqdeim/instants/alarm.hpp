#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// Some steps in which the readings are unlike any that validation has met.
struct Alarm {
  /// Where several hold, the alarm has the last.
  enum class Kind : std::uint8_t {
    jump,    ///< a sensor that is otherwise smooth breaks with its own course
    spike,   ///< single readings are far from what the other sensors imply
    unrest,  ///< the readings stray from that to both sides
    offset,  ///< they stay to one side of it
    range,   ///< most sensors stay beyond their range in training
    stuck    ///< a sensor repeats one value for far longer than in training
  };

  Index sample = 0;
  Index first = 0;  ///< a step of the sample
  Index last = 0;   ///< included
  Kind kind = Kind::spike;
  /// The place of the suspect, without which the others agree. None if there is no such sensor.
  std::optional<Index> sensor{};

  bool operator==(const Alarm&) const = default;
};

/// That of the enumerator.
std::string name_of(Alarm::Kind kind);

}  // namespace tqdeim
