#pragma once

#include <optional>
#include <string>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// Turns the local times of a zone into UTC. Both are seconds since 1970-01-01 of their own clock.
class TimeZone {
 public:
  /// A name such as Europe/Berlin, or an offset such as +01:00 or UTC-6. Refuses any other.
  explicit TimeZone(const std::string& name);

  struct Instants {
    double early = 0;
    double late = 0;       ///< differs in the hour that comes twice when summer time ends
    bool skipped = false;  ///< the clocks jump over it, so it counts by the time before the jump
  };
  [[nodiscard]] Instants instants_of(double local);

 private:
  std::string name_;  ///< empty for a fixed offset
  double offset_ = 0;
  double from_ = 0;  ///< the local times between these two have `offset_`, beyond doubt
  double until_ = 0;
};

/// The seconds that "UTC+1", "GMT-06:00", "+0530" or "UTC" are ahead of UTC.
std::optional<double> parse_offset(std::string_view text);

}  // namespace tqdeim
