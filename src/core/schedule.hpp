#pragma once

#include "core/clock.hpp"

/// Clocks with `offsets`: uneven steps that come back each day, week or year, such as readings at
/// 7, 14 and 21 h. The functions of clock.hpp serve them too.
namespace tqdeim {

/// For dates that fall on `period` times of the day, week or year again and again. A sample starts
/// with the first date. Where steps are missing and one pause is far the longest, it starts after
/// that pause. Nothing for other dates.
std::optional<EvenSteps> scheduled_steps(std::span<const double> times, Calendar calendar,
                                         Index period);

struct NearestStep {
  Index position = 0;
  double off = 0;  ///< as a share of the shorter interval beside that step
};
NearestStep nearest_scheduled(const Clock& clock, double time);
double scheduled_time(const Clock& clock, Index position);

}  // namespace tqdeim
