#include "io/dataset/joining.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/failure.hpp"
#include "core/place_order.hpp"
#include "core/schedule.hpp"
#include "core/sizes.hpp"
#include "io/dataset/even_steps.hpp"
#include "io/dataset/input_axes.hpp"

namespace tqdeim::io {
namespace {

std::string places_text(const TensorPart& part) {
  return extent_text(part.space_extent()) + (part.shape().complex ? " complex places" : " places");
}

std::string axes_description(const Variable& variable, std::span<const Role> roles) {
  std::vector<std::string> axes;
  for (Index axis = 0; axis < std::ssize(roles); ++axis) {
    const Index stored = variable.stored_axis(axis);
    const std::string role = axes_text(roles.subspan(axis, 1));
    const std::string name = variable.axis_names.empty() ? "" : variable.axis_names[stored];
    axes.push_back(fmt::format("{} {}{}", variable.extent[stored], role,
                               !name.empty() && name != role ? " (" + name + ")" : ""));
  }
  return join(axes, " x ") + (variable.guesses.empty() ? "" : "; " + join(variable.guesses));
}

/// The steps from one sample to the next: the day, week or year of which each is a part, or their
/// own length. It is 0 for trials that start whenever they like.
Index cycle_of(Clock clock, std::span<const double> times, Index length) {
  const Index samples = std::ssize(times) / length;
  const auto in_phase = [&](Index cycle) {
    Index count = 0;
    for (Index sample = 0; sample < samples; ++sample)
      count += std::llround(position_of(clock, times[sample * length])) % cycle == 0 ? 1 : 0;
    return count;
  };
  bool several = false;
  for (Index sample = 0; sample < samples; ++sample)
    several = several || std::llround(position_of(clock, times[sample * length])) != 0;
  for (const Index cycle : natural_cycles(clock)) {
    clock.cycle = cycle;  // so that a year does not count its leap day
    if (cycle == length || (several && cycle > length && in_phase(cycle) == samples)) return cycle;
  }
  clock.cycle = length;
  const Index anchor = anchor_of(clock) > 1 ? anchor_of(clock) : length;
  return is_about_a_year(clock) || 2 * in_phase(anchor) > samples ? length : 0;
}

/// Gives the clock offsets, if all samples have the same uneven steps.
void find_schedule(Clock& clock, std::span<const double> times, Index length) {
  bool even = clock.step > 0;
  for (Index i = 0; even && i < length; ++i)
    even = std::abs(position_of(clock, times[i]) - to_double(i)) < 0.1;
  const auto steps = even ? std::nullopt : scheduled_steps(times, clock.calendar, length);
  if (!steps) return;
  for (Index i = 0; i < std::ssize(times); ++i) {
    if (floor_mod(steps->positions[i] - i, length) != 0) return;
  }
  clock.offsets = steps->clock.offsets;
  clock.cycle = length;
}

}  // namespace

void JoinedVariable::add(const InputName& name, const DataFile& file, const Variable& variable) {
  const std::vector<Role> roles = choose_roles(file, variable, name.text(), inputs_, doubts_);
  TensorPart& part = parts.emplace_back(name, variable, roles);
  for (const Caveat& caveat : variable.caveats)
    doubts_.add(caveat.kind, name.text() + ": " + caveat.text);
  stretches_.push_back({name.text(), part.shape().times, step_times_of(file, part, doubts_)});
  if (parts.size() > 1) {
    compare_with_first(file, part);
    return;
  }
  labels = place_labels_of(file, part, first_ || !variable.snapshots, doubts_);
  description = axes_description(variable, roles);
  for (std::size_t i = 0; i < roles.size(); ++i)
    axes.emplace_back(roles[i], variable.shown_extent()[i]);
}

void JoinedVariable::compare_with_first(const DataFile& file, TensorPart& part) {
  const std::string first = parts[0].name().text();
  const bool snapshots = part.variable().snapshots && parts[0].variable().snapshots;
  if (snapshots && part.shape().space != parts[0].shape().space) {
    refuse_changing_mesh(
        part.name().text(), first,
        fmt::format("it has {} in place of {}", places_text(part), parts[0].shape().space));
  }
  if (places_text(part) != places_text(parts[0])) {
    refuse(part.name().text(),
           fmt::format("it has {}, and {} has {}", places_text(part), first, places_text(parts[0])),
           "inputs must all have the same places and kind of number");
  }
  if (inputs_.join == Join::time && part.shape().samples != parts[0].shape().samples) {
    refuse(part.name().text(),
           fmt::format("it has {}, and {} has {}", counted(part.shape().samples, "sample"), first,
                       parts[0].shape().samples),
           "the pieces of a record need as many each; check " + option("axes"));
  }
  // Auxiliary coordinates can be as large as a step, and every rank reads them whole. So of many
  // files with a step or two each, only some are compared in these.
  constexpr Index steps_for_each = 32;
  uncompared_steps_ += part.shape().samples * part.shape().times;
  const bool whole = part.shape().space < 64 * kibibyte || parts.size() <= 4 ||
                     uncompared_steps_ >= steps_for_each;
  if (whole) uncompared_steps_ = 0;
  Labels own = place_labels_of(file, part, whole && !snapshots, doubts_);
  if (PlaceOrder order = match_places(own, labels); !order.places.empty()) {
    doubts_.add("order", reordering_text(part.name().text(), first, order));
    part.reorder(std::make_shared<const Extent>(std::move(order.places)));
  }
  for (const Message& warning : compare_labels(own, labels, part.name().text(), first))
    doubts_.add("labels", warning);
}

void JoinedVariable::put_on_even_steps(Index together) {
  std::vector<TensorPart> uneven = std::exchange(parts, {});
  const std::vector<Stretch> stretches = std::exchange(stretches_, {});
  for_each_piece({0, std::ssize(uneven)}, together, [&](Range some) {
    const auto own = std::span(stretches).subspan(some.begin, some.size());
    refuse_runs_of_the_same_times(own);
    auto [part, stretch] = on_even_steps(std::span(uneven).subspan(some.begin, some.size()), own,
                                         inputs_.step, doubts_);
    parts.push_back(std::move(part));
    stretches_.push_back(std::move(stretch));
  });
  description += fmt::format("; on {} of {}", counted(stretches_[0].steps, "step"), inputs_.step);
}

void JoinedVariable::append_record(Range some, const Timeline& timeline, Index longest) {
  const std::string name = parts[some.begin].name().text() +
                           (some.size() > 1 ? fmt::format(" and {} more", some.size() - 1) : "");
  const Index period = inputs_.period;
  const Message or_join =
      parts.size() > 1 && inputs_.join != Join::time
          ? ", or pass " + option("join", "time") + " if the inputs are pieces of one record"
          : Message();
  if (period > timeline.length) {
    refuse(name,
           "it has " + counted(timeline.length, "time step") + ", fewer than " +
               option("period", period),
           "check " + option("axes") + " and " + option("period") + or_join);
  }
  const Index times = period > 0 ? period : longest;
  const Index used = period > 0 ? timeline.length / times * times : timeline.length;
  const Index room = round_up(used, times);  // the columns of one record
  if (used < timeline.length) {
    doubts_.add("period", name + ": " + option("period", period) + " leaves " +
                              counted(timeline.length - used, "time step") +
                              " over, dropped at the end" + or_join);
  }
  const Shape own = parts[some.begin].shape();
  const Index first_column = shape.samples * times;
  if (to_double(first_column) + to_double(own.samples) * to_double(room) > 0x1p31) {
    refuse(name, "one place has over 2^31 values, more than the memory of a rank is meant for",
           "check " + option("axes"));
  }
  shape = {own.space, shape.samples + own.samples * (room / times), times, own.complex};
  if (used < room) short_runs_.emplace_back(Range{first_column / times, shape.samples}, used);
  const Index first_segment = std::ssize(segments);
  if (timeline.runs.size() == 1 && used == room && used == own.times &&
      used == timeline.runs[0].steps.size()) {
    segments.push_back({some.begin, {0, own.samples * used}, first_column});
  } else {
    for (Index record = 0; record < own.samples; ++record) {
      for (const auto& [stretch, steps, position] : timeline.runs) {
        const Index start = record * stretches_[some.begin + stretch].steps + steps.begin;
        const Index count = std::min(steps.size(), used - position);
        if (count > 0)
          segments.push_back({some.begin + stretch,
                              {start, start + count},
                              first_column + record * room + position});
      }
    }
  }
  append_times(timeline, some, first_segment, first_column);
}

void JoinedVariable::append_times(const Timeline& timeline, Range some, Index first_segment,
                                  Index first_column) {
  Clock clock = timeline.clock;
  clock.cycle = shape.times;
  if (some.begin == 0) labels.clock = clock;
  for (const Message& warning :
       compare_labels({.clock = clock}, {.clock = labels.clock}, parts[some.begin].name().text(),
                      parts[0].name().text()))
    doubts_.add("clock", warning);
  if (parts[0].variable().snapshots && inputs_.period == 0 && clock.calendar == Calendar::none &&
      clock.step > 0 && std::abs(clock.start - labels.clock.start) > clock.step / 2) {
    doubts_.add("start", fmt::format("{}: it starts at {:g}, and {} at {:g}, but their first steps "
                                     "are taken as the same",
                                     parts[some.begin].name().text(), clock.start,
                                     parts[0].name().text(), labels.clock.start));
  }
  const Index columns = shape.samples * shape.times;
  timed_ = timed_ && !timeline.times.empty() && columns <= 16 * mebibyte &&
           same_calendar(clock.calendar, labels.clock.calendar);
  if (!timed_) return;
  const Index used = timeline.length / shape.times * shape.times;
  // Past the end of a short run, its times go on.
  const double step = timeline.clock.step > 0 ? timeline.clock.step : 1;
  for (Index column = first_column; column < columns; ++column) {
    const Index at = (column - first_column) % std::max(used, shape.times);
    labels.times.push_back(at < timeline.length ? timeline.times[at] : labels.times.back() + step);
  }
  // Each record may have times of its own.
  for (const Segment& segment : std::span(segments).subspan(first_segment)) {
    const std::vector<double>& own = stretches_[segment.part].times.values;
    for (Index i = 0; i < segment.columns.size(); ++i)
      labels.times[segment.position + i] = own[(segment.columns.begin + i) % std::ssize(own)];
  }
}

void JoinedVariable::pick() {
  picked = inputs_.samples.empty() ? std::vector<Range>{{0, shape.samples}}
                                   : parse_samples(inputs_.samples, shape.samples);
  const std::vector<Segment> all = std::exchange(segments, {});
  const std::vector<double> times = std::exchange(labels.times, {});
  all_samples = shape.samples;
  Index position = 0;
  for (const Range samples : picked) {
    const Index first = position / shape.times - samples.begin;
    if (!short_runs_.empty()) labels.lengths.resize(first + samples.end, shape.times);
    for (const auto& [some, length] : short_runs_) {
      if (const Range both = tqdeim::overlap(some, samples); !both.empty())
        std::fill_n(labels.lengths.begin() + first + both.begin, both.size(), length);
    }
    const Range wanted{samples.begin * shape.times, samples.end * shape.times};
    auto each = std::ranges::partition_point(
        all, [&](const Segment& s) { return s.position + s.columns.size() <= wanted.begin; });
    for (; each != all.end() && each->position < wanted.end; ++each) {
      const Index skipped = std::max<Index>(wanted.begin - each->position, 0);
      segments.push_back({each->part, within(each->columns, {skipped, wanted.end - each->position}),
                          position + each->position + skipped - wanted.begin});
    }
    if (timed_)
      labels.times.insert(labels.times.end(), times.begin() + wanted.begin,
                          times.begin() + wanted.end);
    position += wanted.size();
  }
  shape.samples = position / shape.times;
  if (std::ranges::count(labels.lengths, shape.times) == shape.samples) labels.lengths = {};
  Index reached = 0;
  for (const Segment& segment : segments) {
    parts[segment.part].pick(segment.columns, segment.position);
    if (segment.position > reached) holes.push_back({reached, segment.position});
    reached = segment.position + segment.columns.size();
  }
  if (reached < position) holes.push_back({reached, position});
}

void JoinedVariable::settle_times() {
  std::vector<double>& times = labels.times;
  Clock& clock = labels.clock;
  clock.cycle = 0;
  if (times.empty()) return;
  clock.start = times[0];
  if (clock.step > 0) clock.cycle = cycle_of(clock, times, shape.times);
  find_schedule(clock, times, shape.times);
  const bool shared = std::equal(times.begin() + shape.times, times.end(), times.begin());
  if (shared && clock.calendar == Calendar::none && shape.samples > 1) times.resize(shape.times);
}

// A longer run that is not picked is no reason to pad the others.
Index JoinedVariable::longest_picked(std::span<const Timeline> timelines, Index each) const {
  Extent starts{0};
  for (Index i = 0; i < std::ssize(timelines); ++i)
    starts.push_back(starts.back() + parts[i * each].shape().samples);
  const std::vector<Range> wanted = inputs_.samples.empty() || inputs_.period > 0
                                        ? std::vector<Range>{{0, starts.back()}}
                                        : parse_samples(inputs_.samples, starts.back());
  Index longest = 1;
  for (std::size_t i = 0; i < timelines.size(); ++i) {
    if (std::ranges::any_of(wanted, [&](Range some) {
          return !tqdeim::overlap(some, {starts[i], starts[i + 1]}).empty();
        }))
      longest = std::max(longest, timelines[i].length);
  }
  return longest;
}

void JoinedVariable::finish() {
  const Index together = inputs_.join == Join::time ? std::ssize(parts) : 1;
  if (!inputs_.step.empty()) put_on_even_steps(together);
  const Index each = std::min(together, std::ssize(parts));
  const bool adaptive = together == 1 && std::ranges::any_of(stretches_, [&](const Stretch& own) {
                          return own.times.values != stretches_[0].times.values;
                        });
  for (Stretch& own : stretches_) own.stepped = adaptive || parts[0].variable().snapshots;
  std::vector<Timeline> timelines;
  for_each_piece({0, std::ssize(parts)}, each, [&](Range some) {
    timelines.emplace_back(std::span(stretches_).subspan(some.begin, some.size()), inputs_,
                           doubts_);
  });
  const Index longest = longest_picked(timelines, each);
  for_each_piece({0, std::ssize(parts)}, each, [&](Range some) {
    Timeline& own = timelines[some.begin / each];
    reordered = reordered || !std::ranges::is_sorted(own.runs, {}, [](const Timeline::Run& run) {
                  return std::pair(run.stretch, run.steps.begin);
                });
    if (inputs_.period == 0) own.length = std::min(own.length, longest);
    append_record(some, own, longest);
  });
  if (inputs_.join != Join::time && parts.size() > 1 && shape.times == 1 &&
      parts[0].variable().snapshots) {
    doubts_.add("snapshots", parts[0].name().text() +
                                 ": each input is one snapshot, and is taken as a sample of one "
                                 "step; if they are steps in time, pass " +
                                 option("join", "time"));
  }
  if (inputs_.join != Join::time && parts.size() > 1 && shape.space == 1 &&
      parts[0].variable().type == "text") {
    doubts_.add("snapshots", parts[0].name().text() +
                                 ": each input has one place, and they are taken as samples of it; "
                                 "if they are stations, put them into one table");
  }
  pick();
  settle_times();
  stretches_ = {};
}

}  // namespace tqdeim::io
