#include "method/apply/assessed.hpp"

#include <cmath>

#include "core/calendar.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/memory_rows.hpp"
#include "core/places.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/apply/estimates.hpp"
#include "method/basis/plan.hpp"

namespace tqdeim {
namespace {

/// Those of all ranks, in the order of an Assessment. Collective.
std::vector<Alarm> joined(const Communicator& comm, const std::vector<Alarm>& own) {
  std::vector<Alarm> all;
  for (int rank = 0; const Index count : comm.gather(std::ssize(own))) {
    std::vector<Alarm> some = own;
    if (count > 0) {
      comm.broadcast(some, rank);
      append(all, some);
    }
    ++rank;
  }
  std::ranges::sort(
      all, {}, [](const Alarm& each) { return std::tuple(each.sample, each.first, each.sensor); });
  return all;
}

std::vector<Message> warnings_of(const ModelData& model, std::span<const Alarm> alarms,
                                 bool rejected,
                                 const std::function<std::string(const Alarm&)>& dates) {
  constexpr std::size_t most = 5;
  std::vector<Message> warnings;
  for (const Alarm& each : alarms.first(std::min(alarms.size(), most))) {
    const std::string steps = each.first == each.last
                                  ? fmt::format("at step {}", each.first)
                                  : fmt::format("from step {} to {}", each.first, each.last);
    warnings.push_back(alarm_text(
        model, each, fmt::format("in sample {} {}{}", each.sample, steps, dates(each)), rejected));
  }
  if (alarms.size() > most)
    warnings.emplace_back(
        fmt::format("there are {} alarms in all, which check lists", alarms.size()));
  return warnings;
}

void require_trust(const ModelData& model, const Message& subject) {
  model.require_whole();
  if (model.trust) return;
  refuse(subject,
         model.summary.validation
             ? "an earlier release validated the model, and kept no intervals or alarms"
             : "the model is not validated, so it has no intervals or alarms",
         "fit it with " + option("validate") + " or " + option("method", "best"));
}

/// The `watched` channels at one step of all samples of (channel, sample, time), with the two parts
/// of a complex gap both NaN.
void instant_in(std::span<const double> readings, std::span<const Index> watched, Index step,
                Index parts, std::span<double> to) {
  const Index width = std::ssize(readings) / (watched.back() + 1);
  for (Index c = 0; c < std::ssize(to); c += parts) {
    const double* const value = &readings[watched[c / parts] * width + step * parts];
    const bool missing = !std::isfinite(value[0]) || !std::isfinite(value[parts - 1]);
    for (Index part = 0; part < parts; ++part) to[c + part] = missing ? NAN : value[part];
  }
}

}  // namespace

bool has_trust(const Model& model) { return model.data().trust != nullptr; }

Assessment check(const Model& model, const Readings& readings, const Resources& resources) {
  require_trust(model.data(), "model");
  Assessed assessed(model, readings, {}, resources);
  assessed.found.failed = failed_sensors(model.summary(), assessed.readings());
  return std::move(assessed.found);
}

void check_trust_options(const ModelData& model, const TrustOptions& options) {
  if (!(options.interval >= 0 && options.interval < 1))
    refuse(option("interval"), fmt::format("{} is out of range", options.interval),
           "give a share between 0 and 1, as 0.9");
  if (options.interval > 0 || options.reject)
    require_trust(model, option(options.interval > 0 ? "interval" : "reject"));
}

Message alarm_text(const ModelData& model, const Alarm& alarm, const std::string& when,
                   bool rejected) {
  if (!alarm.sensor) {
    return fmt::format(
        "alarm {}: {}, so the field is in doubt; check units and cables, and whether the training "
        "covers this state",
        when,
        alarm.kind == Alarm::Kind::range
            ? "most sensors are beyond their range in training"
            : "the readings are unlike the training, and no one sensor explains it");
  }
  const std::vector<Index>& sensors = model.summary.sensors;
  const auto sensor = std::ranges::find(sensors, *alarm.sensor);
  const std::string name = sensor_name(model.labels, *alarm.sensor);
  return fmt::format("alarm {}: {} {}; ", when,
                     sensor == sensors.end()
                         ? name
                         : fmt::format("sensor {} ({})", sensor - sensors.begin(), name),
                     alarm.kind == Alarm::Kind::stuck
                         ? "is stuck at one value"
                         : "disagrees with the others (" + name_of(alarm.kind) + ")") +
         (rejected ? Message("those readings count as gaps")
                   : option("reject") + " leaves such readings out");
}

Assessed::Assessed(const ModelData& model, ReadingsView readings, const TrustOptions& options,
                   const Resources& resources, std::span<const double> dates, Calendar calendar)
    : model_(model), readings_(std::move(readings)), shape_(shape_of_fields(model, readings_)) {
  const Communicator& comm = model.comm();
  comm.agree([&] { check_trust_options(model, options); });
  comm.require_same(option("interval"), std::array{options.interval, options.reject ? 1.0 : 0.0});
  if (!model.trust) return;
  const Resources own = with_defaults(model, resources);
  const Index steps = shape_.samples * shape_.times;
  comm.agree([&] {
    if (options.interval == 0) return;
    // MPI adds it up in a copy.
    const auto& [witness, widths, usual] = *model.trust;
    const Index columns = Outlook::columns(witness, widths[0]) * (1 + std::ssize(widths));
    require_memory_to_hold(option("interval"), to_double(steps) * to_double(columns) * real_bytes,
                           own.memory);
    for (const Widths& each : widths) outlooks_.emplace_back(witness, each, steps);
    for (const Outlook& each : outlooks_)
      bounds_.emplace_back(row_rules(model, std::ssize(bounds_)), each, options.interval);
  });
  found.alarms = watch(own);
  found.warnings = warnings_of(model, found.alarms, options.reject, [&](const Alarm& each) {
    if (std::ssize(dates) != steps || calendar == Calendar::none) return std::string();
    return " (" + time_text(dates[each.sample * shape_.times + each.first], calendar) + ")";
  });
  comm.agree([&] { refuse_if_strict(options.strict, found.warnings); });
  if (!options.reject ||
      std::ranges::none_of(found.alarms, [](const Alarm& each) { return each.sensor.has_value(); }))
    return;
  comm.agree([&] { reject(); });
  watch(own);
}

void Assessed::keep() {
  if (kept_.empty()) kept_.assign(readings_.values.begin(), readings_.values.end());
  readings_.values = kept_;
}

void Assessed::stand_in(std::span<const Index> samples) {
  if (samples.empty()) return;
  keep();
  const std::vector<double>& ranges = model_.history.ranges;
  const Index tube = shape_.doubles_per_tube();
  for (Index channel = 0; channel < count_channels(model_.summary); ++channel) {
    const double middle =
        ranges.empty() ? 0 : std::midpoint(ranges[2 * channel], ranges[2 * channel + 1]);
    for (const Index sample : samples)
      std::fill_n(&kept_[(channel * shape_.samples + sample) * tube], tube, middle);
  }
  // No later sample may remember them.
  for (const Index sample : samples) {
    if (sample + 1 < std::ssize(readings_.follows)) readings_.follows[sample + 1] = false;
  }
}

void Assessed::reject() {
  const ModelSummary& summary = model_.summary;
  const Index parts = shape_.complex ? 2 : 1;
  keep();
  for (const Alarm& alarm : found.alarms) {
    for (Index channel = 0; channel < count_channels(summary); ++channel) {
      if (place_of_channel(summary, channel) != alarm.sensor) continue;
      std::fill_n(
          &kept_[((channel * shape_.samples + alarm.sample) * shape_.times + alarm.first) * parts],
          (alarm.last + 1 - alarm.first) * parts, NAN);
    }
  }
}

void Assessed::watch_run(Range run, std::vector<Alarm>& alarms) {
  const Witness& witness = model_.trust->witness;
  const Index parts = shape_.complex ? 2 : 1;
  const Index tube = shape_.doubles_per_tube();
  const std::vector<Index> watched = watched_channels(model_.summary);
  const std::vector<Index> places = watched_places(model_.summary);
  std::vector<Index> dead;
  for (Index c = 0; !outlooks_.empty() && !model_.summary.recall && c < witness.settings.channels;
       ++c) {
    const auto own = readings_.values.subspan(
        watched[c / parts] * shape_.doubles_per_row() + run.begin * parts, tube);
    if (std::ranges::all_of(own, [](double value) { return std::isnan(value); })) dead.push_back(c);
  }
  Watch watch(witness, 0);
  AlarmLog log;
  std::vector<Outlook::Gaps> gaps;
  for (const Outlook& each : outlooks_) each.start_gaps(0, gaps.emplace_back());
  std::vector<double> instant(witness.settings.channels);
  for (Index step = run.begin; step < run.end; ++step) {
    instant_in(readings_.values, watched, step, parts, instant);
    watch.next(instant);
    log.take(watch);
    found.misfit[step] = watch.misfit();
    for (std::size_t i = 0; i < gaps.size(); ++i)
      outlooks_[i].set(step, watch, instant, dead, gaps[i]);
  }
  if (!outlooks_.empty() && !model_.summary.recall) outlooks_[0].spread_doubts(run);
  const Index times = shape_.times;
  for (const Alarm& alarm : log.alarms) {
    const Range steps{run.begin + alarm.first, run.begin + alarm.last + 1};
    for (Index sample = steps.begin / times; sample * times < steps.end; ++sample) {
      const Range own = overlap(steps, {sample * times, (sample + 1) * times});
      alarms.push_back({sample, own.begin % times, (own.end - 1) % times, alarm.kind,
                        alarm.sensor ? std::optional(places[*alarm.sensor]) : std::nullopt});
    }
  }
}

std::vector<Alarm> Assessed::watch(const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const Communicator& comm = model_.comm();
  const std::vector<Range> runs = readings_.runs(model_.summary, shape_.samples);
  const Range own = even_share(std::ssize(runs), comm.size(), comm.rank());
  std::vector<Alarm> alarms;
  comm.agree([&] {
    found.misfit.assign(shape_.samples * shape_.times, 0);
    for (Outlook& each : outlooks_) std::ranges::fill(each.table.values(), 0);
    std::vector<std::vector<Alarm>> of_each(own.size());
    for_each_item(own.size(), resources,
                  [&](Index i) { watch_run(runs[own.begin + i], of_each[i]); });
    for (const std::vector<Alarm>& some : of_each) append(alarms, some);
  });
  comm.sum_each(found.misfit);
  for (Outlook& each : outlooks_) comm.sum_each(each.table.values());
  return joined(comm, alarms);
}

void Assessed::estimate(const Resources& resources, bool strict) {
  if (model_.summary.estimates == 0) return;
  found.estimates = estimates_of(model_, readings_, bounds(), with_room(), resources);
  const std::vector<Message> warnings = estimate_warnings(model_, found.estimates, shape_.times);
  model_.comm().agree([&] { refuse_if_strict(strict, warnings); });
  append(found.warnings, warnings);
}

void Assessed::check_reach(bool strict) {
  const std::optional<Message> warning = overreach_warning(model_.summary, shape_.times - 1);
  if (!warning) return;
  model_.comm().agree([&] { refuse_if_strict(strict, std::vector{*warning}); });
  found.warnings.push_back(*warning);
}

StreamUse Assessed::with_room(StreamUse use) const {
  use.beside += real_bytes * to_double(std::ssize(found.misfit) + std::ssize(kept_));
  for (const Outlook& each : outlooks_)
    use.beside += real_bytes * to_double(std::ssize(each.table.values()));
  if (!bounds_.empty()) ++use.pipelines;
  return use;
}

void Assessed::stream(std::span<RowSink* const> sinks, const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  std::vector<double> ends;
  for (Index horizon = 0; horizon * layers() < std::ssize(sinks); ++horizon) {
    const std::span<RowSink* const> own = sinks.subspan(horizon * layers());
    FieldStream fields(model_, readings_, resources, with_room({.horizon = horizon}));
    fields.run([&](Range rows, std::span<double> values) {
      const std::scoped_lock lock(outside_calls());
      own[0]->write(rows, values);
      if (bounds_.empty()) return;
      // Half a block at a time, so that both ends take the room of one.
      for_each_piece(rows, ceil_div(rows.size(), 2), [&](Range some) {
        const auto field = values.subspan((some.begin - rows.begin) * shape_.doubles_per_row(),
                                          some.size() * shape_.doubles_per_row());
        ends.resize(std::max(ends.size(), 2 * field.size()));
        const std::span<double> lower = std::span(ends).first(field.size());
        const std::span<double> upper = std::span(ends).last(field.size());
        bounds_[horizon].form(some, field, lower, upper);
        own[1]->write(some, lower);
        own[2]->write(some, upper);
      });
    });
    found.failed = fields.failed();
  }
}

}  // namespace tqdeim
