#include "io/readings/assembly.hpp"

#include <cmath>

#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "io/dataset/selection.hpp"
#include "method/basis/plan.hpp"

namespace tqdeim::io {
namespace {

/// Cuts off the steps after the last that any sample has a row for, and returns how many are left.
Index shorten(RowSteps& placed, Index times) {
  Index used = 1;
  for (const Index slot : placed.slots) used = std::max(used, slot % times + 1);
  for (Index& slot : placed.slots) slot = slot < 0 ? slot : slot / times * used + slot % times;
  std::vector<double> dates;
  for (Index slot = 0; slot < std::ssize(placed.dates); ++slot) {
    if (slot % times < used) dates.push_back(placed.dates[slot]);
  }
  placed.dates = std::move(dates);
  return used;
}

/// Leaves only these rising samples.
void keep_samples(RowSteps& placed, const Extent& kept, Index times) {
  for (Index& slot : placed.slots) {
    const auto found = std::ranges::lower_bound(kept, slot / times);
    slot = slot < 0 || found == kept.end() || *found != slot / times
               ? -1
               : (found - kept.begin()) * times + slot % times;
  }
  std::vector<double> dates;
  for (const Index sample : placed.dates.empty() ? Extent() : kept)
    std::copy_n(&placed.dates[sample * times], times, std::back_inserter(dates));
  placed.dates = std::move(dates);
  placed.samples = std::ssize(kept);
}

Readings picked_samples(const Readings& readings, std::span<const Index> samples,
                        const ReadingTarget& model) {
  Readings some{.warnings = readings.warnings,
                .calendar = readings.calendar,
                .times = readings.times,
                .time_units = readings.time_units,
                .zoned = readings.zoned,
                .description = readings.description};
  const auto pick = [&]<class T>(std::vector<T>& to, const T* from, Index each) {
    for (const Index sample : samples)
      to.insert(to.end(), from + sample * each, from + (sample + 1) * each);
  };
  const Index width = std::ssize(readings.values) / model.channels();
  for (Index channel = 0; channel < model.channels(); ++channel)
    pick(some.values, &readings.values[channel * width],
         readings.times * (model.summary.shape.complex ? 2 : 1));
  if (!readings.dates.empty()) pick(some.dates, readings.dates.data(), readings.times);
  if (!readings.origins.empty()) pick(some.origins, readings.origins.data(), readings.times);
  if (!readings.plain_times.empty())
    pick(some.plain_times, readings.plain_times.data(), readings.times);
  return some;
}

Extent numbers_of_samples(const std::string& samples, Index count) {
  Extent numbers;
  for (const Range range : parse_samples(samples, count)) {
    for (Index number = range.begin; number < range.end; ++number) numbers.push_back(number);
  }
  return numbers;
}

/// Gives the steps of a sample that have no row times on the line through their neighbours.
bool fill_times(std::span<double> times) {
  Extent known;
  for (Index i = 0; i < std::ssize(times); ++i) {
    if (!std::isnan(times[i])) known.push_back(i);
  }
  for (Index i = 0; i < std::ssize(times); ++i) {
    if (!std::isnan(times[i])) continue;
    if (known.size() < 2) return false;
    const auto after =
        std::clamp(std::ranges::lower_bound(known, i), known.begin() + 1, known.end() - 1);
    times[i] = std::lerp(times[after[-1]], times[*after],
                         to_double(i - after[-1]) / to_double(*after - after[-1]));
  }
  return true;
}

class Assembler {
 public:
  Assembler(const Log& log, RowSteps placed, const ReadingTarget& model)
      : log_(log),
        placed_(std::move(placed)),
        model_(model),
        times_(model.takes_any_length() ? shorten(placed_, model.times()) : model.times()) {}

  Readings all(Index memory) {
    Readings readings = gathered(memory);
    const Extent kept = samples_to_keep();
    readings.warnings = warnings_;
    return std::ssize(kept) == placed_.samples ? readings : picked_samples(readings, kept, model_);
  }

  /// Goes through the log twice, so that only these are ever held.
  Readings some(const std::string& samples, Index memory) {
    has_readings_.assign(placed_.samples, false);
    log_.read([&](Index row, std::span<const double> values) {
      if (std::isfinite(distance(row)) &&
          !std::ranges::all_of(values, [](double value) { return std::isnan(value); }))
        has_readings_[placed_.slots[row] / times_] = true;
    });
    const Extent kept = samples_to_keep();
    Extent wanted = numbers_of_samples(samples, std::ssize(kept));
    for (Index& sample : wanted) sample = kept[sample];
    const Extent rising = distinct(wanted);
    keep_samples(placed_, rising, times_);
    for (Index& sample : wanted) sample = std::ranges::lower_bound(rising, sample) - rising.begin();
    Readings readings = picked_samples(gathered(memory), wanted, model_);
    readings.warnings = warnings_;
    return readings;
  }

 private:
  /// From the row that is nearest to its step; infinite if it does not count. Loggers write the
  /// channels of one instant some seconds apart.
  [[nodiscard]] double distance(Index row) const {
    const Index slot = placed_.slots[row];
    if (slot < 0) return HUGE_VAL;
    if (placed_.dates.empty() || !log_.dated()) return 0;
    const double seconds = std::abs(log_.times.values[row] - placed_.dates[slot]);
    return log_.scattered || seconds <= 0.1 * (model_.has_clock() ? model_.labels.clock.step : 0)
               ? seconds
               : HUGE_VAL;
  }

  [[nodiscard]] std::string slot_text(Index slot) const {
    return placed_.dates.empty() ? fmt::format("sample {}, time {}", slot / times_, slot % times_)
                                 : time_text(placed_.dates[slot], placed_.calendar);
  }

  /// Without dates, the numbers of the samples are all that tells them apart, so all stay.
  Extent samples_to_keep() {
    const bool all = placed_.dates.empty() || std::ranges::count(has_readings_, true) == 0;
    Extent kept;
    for (Index sample = 0; sample < placed_.samples; ++sample) {
      if (all || has_readings_[sample]) kept.push_back(sample);
    }
    if (std::ssize(kept) < placed_.samples) {
      warnings_.emplace_back(fmt::format(
          "{}: the sample from {} on has no reading at all, and is left out", log_.name,
          slot_text((std::ranges::find(has_readings_, false) - has_readings_.begin()) * times_)));
    }
    return kept;
  }

  Readings gathered(Index memory) {
    const Index slots = placed_.samples * times_;
    require_memory_to_hold(
        log_.name, (3 * to_double(model_.channels()) + 4) * to_double(slots) * real_bytes, memory);
    Readings readings{.values = std::vector<double>(model_.channels() * slots, NAN),
                      .calendar = placed_.calendar,
                      .dates = placed_.dates,
                      .times = times_,
                      .zoned = log_.times.zoned.value_or(false),
                      .description = log_.description};
    std::vector<float> distances(readings.values.size(), std::numeric_limits<float>::max());
    has_readings_.assign(placed_.samples, false);
    Index disputed = unlimited;
    log_.read([&](Index row, std::span<const double> values) {
      const auto own = static_cast<float>(distance(row));
      const Index slot = placed_.slots[row];
      for (Index channel = 0; slot >= 0 && channel < std::ssize(values); ++channel) {
        const Index at = channel * slots + slot;
        if (std::isnan(values[channel]) || own > distances[at]) continue;
        if (own == 0 && distances[at] == 0 && readings.values[at] != values[channel])
          disputed = std::min(disputed, slot);
        readings.values[at] = values[channel];
        distances[at] = own;
        has_readings_[slot / times_] = true;
      }
    });
    if (disputed < unlimited)
      warnings_.emplace_back(
          fmt::format("{}: two rows for {} disagree, and the later in the file is taken", log_.name,
                      slot_text(disputed)));
    label(readings);
    return readings;
  }

  void label(Readings& readings) const {
    const Index slots = placed_.samples * times_;
    const bool timed =
        log_.times.kind == TimeKind::numbers || log_.times.kind == TimeKind::times_of_day;
    readings.origins.assign(log_.interpolated ? 0 : slots, -1);
    readings.plain_times.assign(timed ? slots : 0, NAN);
    for (Index row = 0; row < log_.rows; ++row) {
      const Index origin = log_.origins.empty() ? row : log_.origins[row];
      if (distance(row) > 0) continue;
      if (!log_.interpolated && origin >= 0) readings.origins[placed_.slots[row]] = origin;
      if (timed) readings.plain_times[placed_.slots[row]] = log_.times.values[row];
    }
    for (Index sample = 0; sample < placed_.samples && !readings.plain_times.empty(); ++sample) {
      if (!fill_times(std::span(readings.plain_times).subspan(sample * times_, times_)))
        readings.plain_times = {};
    }
    if (!readings.plain_times.empty()) readings.time_units = log_.times.units;
  }

  const Log& log_;
  RowSteps placed_;
  const ReadingTarget& model_;
  Index times_;
  std::vector<bool> has_readings_;
  std::vector<Message> warnings_;
};

}  // namespace

Readings assemble(const Log& log, RowSteps placed, const ReadingTarget& model,
                  const std::string& samples, Index memory) {
  Assembler assembler(log, std::move(placed), model);
  return samples.empty() ? assembler.all(memory) : assembler.some(samples, memory);
}

Readings named_samples(const Readings& readings, const std::string& samples,
                       const ReadingTarget& model) {
  if (samples.empty()) return readings;
  const Index steps =
      std::ssize(readings.values) / model.channels() / (model.summary.shape.complex ? 2 : 1);
  return picked_samples(readings, numbers_of_samples(samples, steps / readings.times), model);
}

}  // namespace tqdeim::io
