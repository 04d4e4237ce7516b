#include "io/dataset/timeline.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/schedule.hpp"
#include "core/sizes.hpp"
#include "io/dataset/step_names.hpp"

namespace tqdeim::io {
namespace {

struct Step {
  double time = 0;
  Index stretch = 0;
  Index number = 0;
};

/// Of a record in which no step is skipped but those between one sample and the next.
struct Sessions {
  Index origin = 0;  ///< the position at which a sample starts
  Index cycle = 0;
};

/// Data may have only the opening hours of each day, or the summers. Then all its steps lie in the
/// first `period` of a longer cycle, which starts with the record or after one of its first jumps.
Sessions sessions_of(const EvenSteps& steps, Index period) {
  constexpr std::size_t most_origins = 8;
  const Extent& positions = steps.positions;
  Extent origins{0};
  for (std::size_t i = 1; i < positions.size() && origins.size() < most_origins; ++i) {
    if (positions[i] > positions[i - 1] + 1) origins.push_back(positions[i]);
  }
  for (const Index cycle : natural_cycles(steps.clock)) {
    for (const Index origin : origins) {
      const auto inside = [&](Index position) {
        return floor_mod(position - origin, cycle) < period;
      };
      if (cycle > period && positions.back() >= cycle && std::ranges::all_of(positions, inside))
        return {-floor_mod(-origin, cycle), cycle};
    }
  }
  return {0, period};
}

/// Whether the record is made of whole trials, each of which starts whenever it likes.
bool is_made_of_trials(const Extent& positions, Index period) {
  Index pauses = 0;
  for (Index i = 1; i < std::ssize(positions); ++i) {
    if (positions[i] == positions[i - 1] + 1) continue;
    if (i % period != 0) return false;
    ++pauses;
  }
  return pauses > 1 && 2 * pauses >= std::ssize(positions) / period;
}

/// The times as steps of a clock. Where even steps do not explain its pauses, a schedule may.
std::optional<EvenSteps> steps_of(std::span<const double> times, Calendar calendar, Index period) {
  std::optional<EvenSteps> even = even_steps(times, calendar);
  if (even && even->positions.back() < std::ssize(times)) return even;
  std::optional<EvenSteps> scheduled = scheduled_steps(times, calendar, period);
  if (!scheduled) return even;
  if (!even) return scheduled;
  const Index cycle = sessions_of(*even, period).cycle;
  if (cycle > period && to_double(cycle + 1) * even->clock.step > scheduled->clock.offsets.back())
    return even;
  scheduled->clock.step = even->clock.step;
  scheduled->clock.months = even->clock.months;
  return scheduled;
}

class TimelineMaker {
 public:
  TimelineMaker(std::span<const Stretch> stretches, const Inputs& inputs, Doubts& doubts)
      : stretches_(stretches),
        inputs_(inputs),
        doubts_(doubts),
        calendar_(stretches[0].times.calendar) {
    for (Index i = 0; i < std::ssize(stretches); ++i) {
      for (Index n = 0; n < stretches[i].steps; ++n)
        steps.push_back({stretches[i].times.values[n], i, n});
    }
  }

  std::vector<Step> steps;

  /// Returns whether the steps then rise.
  bool put_in_order() {
    const auto fall =
        std::ranges::adjacent_find(steps, [](Step a, Step b) { return b.time <= a.time; });
    if (fall == steps.end()) return true;
    if (inputs_.join == Join::time && !dated() && restarts()) {
      warn(fall[1], "its times start again, so the inputs are joined in the order given");
      return false;
    }
    if (inputs_.join != Join::time && !(dated() && inputs_.gaps == Gaps::fill)) {
      if (dated()) {
        warn(fall[1],
             fmt::format("{} stands after {}, and the steps are taken as they are stored; ",
                         text(fall[1].time), text(fall->time)) +
                 option("join", "time") + " puts them in order");
      }
      return false;
    }
    std::ranges::stable_sort(steps, {}, &Step::time);
    drop_repeats();
    return true;
  }

  [[nodiscard]] std::vector<double> times() const {
    std::vector<double> all;
    for (const Step& step : steps) all.push_back(step.time);
    return all;
  }

  void warn_of_uneven_steps() {
    if (steps.size() < 3 || !minds_steps()) return;
    const double first = steps[1].time - steps[0].time;
    const auto odd = std::ranges::adjacent_find(
        steps, [&](Step a, Step b) { return std::abs((b.time - a.time) / first - 1) > 0.15; });
    const Step& step = odd == steps.end() ? steps.back() : odd[1];
    warn(step, fmt::format("its time steps are uneven, first at {}, but are taken as even; ",
                           text(step.time)) +
                   option("step") + " interpolates onto even ones");
  }

  /// Gives the timeline its times and clock, and returns the position of each step in it.
  Extent place(EvenSteps even, Timeline& timeline) {
    count_without_leap_days(even);
    const Extent& positions = even.positions;
    Extent plain = indices_below(std::ssize(steps));
    const Index period = inputs_.period > 0 ? inputs_.period : positions.back() + 1;
    const auto [origin, cycle] = sessions_of(even, period);
    // Samples without any step get no room.
    Extent targets;
    Extent starts;
    for (const Index position : positions) {
      const Index slot = floor_mod(position - origin, cycle);
      if (starts.empty() || starts.back() != position - slot) starts.push_back(position - slot);
      targets.push_back((std::ssize(starts) - 1) * period + slot);
    }
    const auto shifted = std::ranges::mismatch(targets, plain).in2;
    const bool regular = shifted == plain.end() || is_made_of_trials(positions, period);
    // So few steps are no record with gaps, but one with a wrong time in it.
    const bool sparse = targets.back() > 10 * std::ssize(steps);
    const auto time_of_slot = [&](Index slot) {
      return time_at(even.clock, starts[slot / period] + slot % period);
    };
    const bool padded = inputs_.gaps == Gaps::fill && !sparse;
    if (!regular && (padded || minds_steps())) {
      const Index missing = targets.back() + 1 - std::ssize(steps);
      const Message effect = padded ? "; the other steps keep their times"
                                    : ", so all later steps are shifted; " +
                                          (sparse ? Message("check its times")
                                                  : option("gaps", "fill") + " puts them back");
      warn(steps[*shifted],
           fmt::format("it lacks {}, the first at {}", counted(missing, "time step"),
                       text(time_of_slot(*shifted))) +
               effect);
    }
    // Where many are skipped, as the weekends of business days, the steps are no even ones.
    if (regular || padded || 20 * (targets.back() + 1 - std::ssize(steps)) < std::ssize(steps))
      timeline.clock = even.clock;
    if (regular || !padded) return plain;
    timeline.times.resize(targets.back() + 1);
    for (Index slot = 0; slot <= targets.back(); ++slot) timeline.times[slot] = time_of_slot(slot);
    for (std::size_t i = 0; i < steps.size(); ++i) timeline.times[targets[i]] = steps[i].time;
    timeline.clock.start = timeline.times[0];
    return targets;
  }

 private:
  [[nodiscard]] bool dated() const { return calendar_ != Calendar::none; }
  [[nodiscard]] bool minds_steps() const {
    return dated() || inputs_.period > 0 || stretches_[0].stepped;
  }
  [[nodiscard]] std::string text(double time) const { return time_text(time, calendar_); }
  void warn(Step step, const Message& what) {
    doubts_.add("steps", stretches_[step.stretch].name + ": " + what);
  }

  /// Years from which 29 February was taken out lack nothing.
  void count_without_leap_days(EvenSteps& even) const {
    Clock clock = even.clock;
    clock.cycle = inputs_.period;
    if (!skips_leap_days(clock) ||
        std::ranges::any_of(steps, [&](Step step) { return is_leap_day(step.time, calendar_); }))
      return;
    even.clock = clock;
    for (std::size_t i = 0; i < steps.size(); ++i)
      even.positions[i] = std::llround(position_of(clock, steps[i].time));
  }

  /// As steps that each file counts from 0, or hours of the day.
  [[nodiscard]] bool restarts() const {
    const auto starts_alike = [&](const Stretch& each) {
      return each.times.values[0] == steps[0].time;
    };
    const auto wraps = [](const Stretch& each) {
      const auto own = std::span(each.times.values).first(each.steps);
      return !std::ranges::is_sorted(own) && !std::ranges::is_sorted(own, std::greater());
    };
    return (stretches_.size() > 1 && std::ranges::all_of(stretches_, starts_alike)) ||
           std::ranges::any_of(stretches_, wraps);
  }

  void drop_repeats() {
    // Two files can round one time differently.
    std::vector<double> spacings{0};
    for (std::size_t i = 1; i < steps.size(); ++i)
      spacings.push_back(steps[i].time - steps[i - 1].time);
    // Up to three in four may be repeats, and one stray date must not count.
    const auto usual = spacings.begin() + 4 * (std::ssize(spacings) - 1) / 5;
    std::ranges::nth_element(spacings, usual);
    const double slack = 1e-3 * *usual;
    const auto same = [&](Step a, Step b) { return b.time - a.time <= slack; };
    const auto twice = std::ranges::adjacent_find(steps, same);
    if (twice == steps.end()) return;
    const Step first = twice[0];
    const Step second = twice[1];
    const auto dropped = std::ranges::unique(steps, same);
    warn(second,
         fmt::format(
             "the step at {} stands twice, and is taken once, from {}{}", text(first.time),
             stretches_[first.stretch].name,
             dropped.size() > 1 ? fmt::format("; so it is with {} more", dropped.size() - 1) : ""));
    steps.erase(dropped.begin(), dropped.end());
  }

  std::span<const Stretch> stretches_;
  const Inputs& inputs_;
  Doubts& doubts_;
  Calendar calendar_;
};

/// Whether all have times that can be set against each other.
bool have_times(std::span<const Stretch> stretches, Doubts& doubts) {
  const StepTimes& first = stretches[0].times;
  for (const Stretch& each : stretches) {
    if (each.times.values.empty() == first.values.empty() &&
        same_calendar(each.times.calendar, first.calendar) && each.times.units == first.units)
      continue;
    doubts.add("calendar", fmt::format("{}: its times are not of the kind or calendar of those of "
                                       "{}, so the inputs are joined in the order given",
                                       each.name, stretches[0].name));
    return false;
  }
  return !first.values.empty();
}

}  // namespace

bool same_calendar(Calendar a, Calendar b) {
  const auto is_ours = [](Calendar each) {
    return each == Calendar::standard || each == Calendar::proleptic_gregorian;
  };
  return a == b || (is_ours(a) && is_ours(b));
}

void refuse_runs_of_the_same_times(std::span<const Stretch> stretches) {
  const std::vector<double>& first = stretches[0].times.values;
  bool counting = stretches[0].times.calendar == Calendar::none;
  for (Index i = 0; i < std::min(stretches[0].steps, std::ssize(first)); ++i)
    counting = counting && first[i] == to_double(i);
  const auto is_alike = [&](const Stretch& each) {
    return each.times.values == first && each.times.units == stretches[0].times.units;
  };
  if (stretches.size() < 2 || stretches[0].steps < 2 || first.empty() || counting ||
      !std::ranges::all_of(stretches, is_alike))
    return;
  refuse(stretches[1].name,
         fmt::format("it has the same times as {}, so they are two runs and no pieces of one",
                     stretches[0].name),
         "leave " + option("join", "time") + " out to take them as samples, or correct the times");
}

Timeline::Timeline(std::span<const Stretch> stretches, const Inputs& inputs, Doubts& doubts) {
  refuse_runs_of_the_same_times(stretches);
  if (!have_times(stretches, doubts)) {
    for (const Index i : order_by_names(stretches, doubts)) {
      runs.push_back({i, {0, stretches[i].steps}, length});
      length += stretches[i].steps;
    }
    return;
  }
  TimelineMaker maker(stretches, inputs, doubts);
  const bool rising = maker.put_in_order();
  times = maker.times();
  clock = {.calendar = stretches[0].times.calendar, .start = times[0]};
  Extent positions = indices_below(std::ssize(times));
  if (const auto even = rising ? steps_of(times, clock.calendar, inputs.period) : std::nullopt) {
    positions = maker.place(*even, *this);
  } else if (rising) {
    maker.warn_of_uneven_steps();
  }
  clock.offsets = {};
  clock.units = stretches[0].times.units;
  clock.zoned = stretches[0].times.zoned;
  for (const Stretch& each : stretches) {
    for (const Message& warning :
         compare_labels({.clock = {.zoned = each.times.zoned}}, {.clock = {.zoned = clock.zoned}},
                        each.name, stretches[0].name))
      doubts.add("zones", warning);
  }
  length = positions.back() + 1;
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const Step& step = maker.steps[i];
    const bool follows = !runs.empty() && runs.back().stretch == step.stretch &&
                         runs.back().steps.end == step.number &&
                         positions[i - 1] + 1 == positions[i];
    if (!follows) runs.push_back({step.stretch, {step.number, step.number}, positions[i]});
    ++runs.back().steps.end;
  }
}

}  // namespace tqdeim::io
