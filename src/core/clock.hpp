#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/calendar.hpp"

/// Counting in even steps, of which calendar months are a kind.
namespace tqdeim {

/// Times as whole steps of one clock, which starts at the first.
struct EvenSteps {
  Clock clock;
  std::vector<Index> positions;
};

/// For rising times, which may skip steps. Nothing if they are uneven, or fewer than two.
std::optional<EvenSteps> even_steps(std::span<const double> times, Calendar calendar);

bool has_steps(const Clock& clock);

/// Whether data of this shape can teach a course that repeats: several samples of several steps.
inline bool shows_a_period(Shape shape) { return shape.samples > 1 && shape.times > 1; }

// The rest is for clocks that have steps.

/// Whether its samples are years of 365 days in a calendar with leap years. It then does not count
/// 29 February, so that each step stays the same day of the year.
bool skips_leap_days(const Clock& clock);
bool is_leap_day(double time, Calendar calendar);
/// Not on a leap day that is skipped, nor in a long pause between uneven steps.
bool has_step_near(const Clock& clock, double time);

/// The steps from the clock's start to `time`. Where a step is a day or months, any time of one
/// day or month gives the same, since means are stamped at their start, middle or end.
double position_of(const Clock& clock, double time);
double time_at(const Clock& clock, Index position);

/// The same start and step, for times of another calendar.
Clock in_calendar(Clock clock, Calendar calendar);

/// The steps of the days, weeks and years that are a whole number of them, the shortest first.
std::vector<Index> natural_cycles(const Clock& clock);

/// Samples start a multiple of this many steps apart, if they are to start at the same time of the
/// day, week or year. It is 1 where their length has nothing to do with those.
Index anchor_of(const Clock& clock);

/// Whether its samples follow each other by about a year, as those of 52 weeks do.
bool is_about_a_year(const Clock& clock);

bool same_step(const Clock& a, const Clock& b);

/// Whether a sample that starts at `time` starts at another time of the day, week or year than
/// those of the clock.
bool is_out_of_phase(const Clock& clock, double time);

/// For each sample of `length` steps, whether its `dates` go on from those of the sample before.
/// Empty if none does.
std::vector<bool> consecutive_samples(const Clock& clock, std::span<const double> dates,
                                      Index length);

/// "1 hour", "3 months", "0.01 s".
std::string step_text(const Clock& clock);

}  // namespace tqdeim
