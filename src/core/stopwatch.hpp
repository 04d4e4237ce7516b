#pragma once

#include <chrono>
#include <utility>

namespace tqdeim {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const { return since(start_, Clock::now()); }

  /// The seconds since the last lap.
  double lap() {
    const auto now = Clock::now();
    return since(std::exchange(start_, now), now);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static double since(Clock::time_point start, Clock::time_point now) {
    return std::chrono::duration<double>(now - start).count();
  }
  Clock::time_point start_ = Clock::now();
};

}  // namespace tqdeim
