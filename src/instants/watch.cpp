#include "instants/watch.hpp"

#include <cmath>

#include "core/lists.hpp"

// A sensor that lies also makes the others look wrong, since they are predicted from it. So it is
// named only if the last span is quiet without it, and less so without any other. If no one or two
// sensors explain the trouble, the plant itself is unlike the training.
namespace tqdeim {
namespace {

/// The sensors of unseen days in docs/trust.md stay within their range, and speeds in km/h for mph
/// leave it by over twice this share.
constexpr double range_limit = 0.2;
/// Trouble that is only just beyond its limit falls below that without almost any sensor.
constexpr double quiet = 0.75;
/// Runs of a simulation outside its training stay below this, and cables that are swapped do not.
constexpr double gross = 2;

/// Whether the first of some replays is quiet, and clearly more so than the next.
bool stands_out(std::span<const Surprises> tried) {
  // With 1.2, small offsets among four sensors of a simulation blame the wrong one half the time.
  constexpr double clearly = 1.5;
  return tried[0].trouble() < quiet &&
         tried[1].trouble() > std::min(quiet, clearly * tried[0].trouble());
}

/// The few sensors with the most trouble, the worst first. Among very few, a liar may show only in
/// the others, so all of those count.
std::vector<Index> suspects_in(const Surprises& surprises, Index sensors) {
  std::vector<Index> order = indices_below(sensors);
  std::erase_if(order,
                [&](Index each) { return std::ranges::count(surprises.without(), each) > 0; });
  std::ranges::stable_sort(order, std::greater(),
                           [&](Index each) { return surprises.trouble(each); });
  if (sensors > 8) order.resize(std::min<std::size_t>(order.size(), 3));
  return order;
}

}  // namespace

Watch::Watch(const Witness& witness, Index step, bool with_kernel)
    : witness_(&witness),
      first_step_(step),
      step_(step),
      last_(witness.settings.channels, NAN),
      repeats_(last_.size()),
      levels_(last_.size()),
      all_(witness, with_kernel),
      next_search_(step) {}

void Watch::remember(std::span<const double> readings) {
  const Witness& witness = *witness_;
  const Index channels = witness.settings.channels;
  const Index span = witness.settings.span;
  const Index needed = (span + Witness::memory) * channels;
  for (std::vector<double>* each : {&past_, &guesses_}) {
    if (std::ssize(*each) >= 4 * needed) each->erase(each->begin(), each->end() - needed);
  }
  const auto bounded = [](double value) {
    return std::isnan(value) ? 0 : std::clamp(value, -1e3, 1e3);
  };
  std::vector<double> beyond;
  for (Index c = 0; c < channels; ++c) {
    if (step_ - first_step_ >= span) levels_[c] -= bounded(*(past_.end() - span * channels));
    levels_[c] += bounded(past_.emplace_back(witness.standardised(c, readings[c])));
    repeats_[c] = std::exchange(last_[c], readings[c]) == readings[c] ? repeats_[c] + 1 : 1;
    const double low = witness.facts(Witness::low, c);
    const double high = witness.facts(Witness::high, c);
    const double level = levels_[c] / to_double(span);
    if (high > low && !std::isnan(readings[c]))
      beyond.push_back(std::max({level - high, low - level, 0.0}) / (high - low));
  }
  beyond_ = lower_median(beyond);
  ++step_;
}

void Watch::show(Surprises& surprises, Index lag) const {
  const Index channels = witness_->settings.channels;
  const Index position = position_of(step_ - 1 - lag);
  const Index end = std::ssize(past_) / channels - lag;
  const bool padded = witness_->settings.afresh && position <= age() - lag;
  const Index rows = std::min({end, Witness::memory, padded ? position + 1 : end});
  const Index first = (end - rows) * channels;
  const ConstRealView past{&past_[first], rows, channels, channels};
  if (!surprises.wants_guesses()) {
    surprises.next(past, position, padded);
    return;
  }
  RealMatrix mended(past);
  const Range own = witness_->channels_of(surprises.without()[0]);
  copy(ConstRealView{&guesses_[first], rows, channels, channels}.col_block(own),
       mended.view().col_block(own));
  surprises.next(mended, position, padded);
}

void Watch::next(std::span<const double> readings) {
  remember(readings);
  show(all_, 0);
  append(guesses_, all_.predictor().guess);
  const Index channels = std::ssize(readings);
  height_ = 0;
  for (Index c = 0; c < channels; ++c) {
    const double value = *(past_.end() - channels + c);
    height_ += (std::isnan(value) ? all_.predictor().guess[c] : value) / to_double(channels);
  }
  judge();
}

double Watch::misfit() const {
  // At their limit, ranges count as surprises of 3 do, and so do jumps at twice theirs.
  return std::hypot(all_.recent_size(), 3 * beyond_ / range_limit,
                    3 * std::max(all_.trouble_of_jumps() - 1, 0.0));
}

Surprises Watch::replay(std::vector<Index> without, bool with_kernel) const {
  Surprises surprises(*witness_, with_kernel, std::move(without));
  for (Index lag = std::min(age(), witness_->settings.span - 1); lag >= 0; --lag)
    show(surprises, lag);
  return surprises;
}

std::optional<Surprises> Watch::explain(const std::vector<Index>& stuck) const {
  const Index sensors = witness_->sensors();
  std::optional<Surprises> sofar;
  if (!stuck.empty()) sofar = replay(stuck);
  if (sofar && sofar->trouble() < 1) return sofar;
  const auto tried_on = [&](const Surprises& base, bool with_kernel) {
    std::vector<Surprises> tried;
    for (const Index suspect : suspects_in(base, sensors)) {
      std::vector<Index> without = base.without();
      without.push_back(suspect);
      tried.push_back(replay(std::move(without), with_kernel));
    }
    std::ranges::stable_sort(tried, {}, [](const Surprises& each) { return each.trouble(); });
    return tried;
  };
  // Without the kernel, a sharp witness finds almost anything quiet. Only gross trouble is left to
  // that test.
  if (!sofar && sensors > 2 && all_.is_all_by_kernel() && witness_->is_sharp() &&
      all_.trouble_of_jumps() <= 1) {
    std::vector<Surprises> tried = tried_on(all_, true);
    if (stands_out(tried)) return std::move(tried[0]);
    if (replay({}).trouble() < gross) return std::nullopt;
  }
  // Those that stay must be the majority. Of two, the other must be in trouble even alone.
  const Index working = sensors - std::ssize(stuck);
  for (Index named = 0; named < (working >= 5 ? 2 : working >= 2 ? 1 : 0); ++named) {
    std::vector<Surprises> tried = tried_on(sofar ? *sofar : all_, false);
    if (stands_out(tried) && (working > 2 || tried[1].trouble() > 1)) return std::move(tried[0]);
    if (tried[0].trouble() < quiet) break;
    sofar = std::move(tried[0]);
  }
  return std::nullopt;
}

void Watch::judge() {
  const Witness& witness = *witness_;
  const Index span = witness.settings.span;
  findings_.clear();
  std::vector<Index> stuck;
  for (Index c = 0; c < witness.settings.channels; ++c) {
    const Index sensor = c / witness.settings.each;
    if (to_double(repeats_[c]) < witness.facts(Witness::still, c) || suspects(sensor)) continue;
    stuck.push_back(sensor);
    findings_.push_back({Alarm::Kind::stuck, sensor, {0, repeats_[c]}});
  }
  const bool out_of_range = beyond_ > range_limit;
  if (out_of_range) findings_.push_back({Alarm::Kind::range, {}, {0, std::min(span, age() + 1)}});
  if (out_of_range || all_.trouble() <= 1) {
    explained_.reset();
    return;
  }
  if (explained_) show(*explained_, 0);
  if (explained_ ? explained_->trouble() > 1 : step_ >= next_search_) {
    explained_ = explain(stuck);
    // A search replays the span, so one that fails is not repeated at once.
    if (!explained_) next_search_ = step_ + span / 2;
  }
  if (!explained_) {
    findings_.push_back(
        {all_.kind(), {}, all_.lags_of_trouble(suspects_in(all_, witness.sensors())[0])});
    return;
  }
  for (const Index sensor : explained_->without()) {
    if (!suspects(sensor)) findings_.push_back({all_.kind(), sensor, all_.lags_of_trouble(sensor)});
  }
}

Index AlarmLog::take(const Watch& watch) {
  const Index before = std::ssize(alarms);
  for (const auto& [kind, sensor, lags] : watch.findings()) {
    const Alarm found{0, watch.age() + 1 - lags.end, watch.age() - lags.begin, kind, sensor};
    const auto open = std::ranges::find(alarms.rbegin(), alarms.rend(), sensor, &Alarm::sensor);
    if (open == alarms.rend() || found.first > open->last + watch.witness().settings.span / 2) {
      alarms.push_back(found);
      if (lags.size() == 1 && kind <= Alarm::Kind::offset)
        alarms.back().kind = std::min(kind, Alarm::Kind::spike);
      continue;
    }
    *open = {0, std::min(open->first, found.first), std::max(open->last, found.last), open->kind,
             sensor};
    // What one spike leaves in the means is no offset.
    if (open->last - open->first >= 2) open->kind = std::max(open->kind, kind);
  }
  return std::ssize(alarms) - before;
}

}  // namespace tqdeim
