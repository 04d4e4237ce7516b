#include "instants/watch.hpp"

#include <cmath>
#include <utility>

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

/// Whether the first of two troubles is quiet, and clearly more so than the next.
bool stands_out(std::array<double, 2> troubles) {
  // With 1.2, small offsets among four sensors of a simulation blame the wrong one half the time.
  constexpr double clearly = 1.5;
  return troubles[0] < quiet && troubles[1] > std::min(quiet, clearly * troubles[0]);
}

/// The past grows to so many times what is needed before its start is dropped.
constexpr Index most_kept = 4;

}  // namespace

Watch::Watch(const Witness& witness, Index step, bool with_kernel)
    : witness_(&witness),
      with_kernel_(with_kernel),
      all_(witness, with_kernel),
      explained_(witness, false),
      trial_(explained_),
      quietest_(explained_) {
  restart(step);
}

void Watch::reserve() {
  const Index channels = witness_->settings.channels;
  for (Surprises* each : {&all_, &explained_, &trial_, &quietest_}) each->reserve();
  for (std::vector<double>* each : {&past_, &guesses_}) each->reserve(most_kept * needed());
  for (std::vector<Index>* each : {&stuck_, &order_}) each->reserve(channels);
  findings_.reserve(channels + 1);
  sizes_.reserve(channels);
  mended_.reserve(Witness::memory, channels);
}

void Watch::restart(Index step) {
  const Index channels = witness_->settings.channels;
  first_step_ = step_ = next_search_ = step;
  for (std::vector<double>* each : {&past_, &guesses_}) each->assign(needed(), 0);
  last_.assign(channels, NAN);
  repeats_.assign(channels, 0);
  levels_.assign(channels, 0);
  all_.restart(with_kernel_);
  is_explained_ = false;
  findings_.clear();
}

void Watch::exchange(Archive& archive) {
  archive.step(first_step_);
  archive.count(step_, first_step_, unlimited / 4);
  archive.step(next_search_);
  for (std::vector<double>* each : {&past_, &guesses_})
    archive.numbers(std::span(*each).last(needed()));
  archive.numbers(last_);
  for (Index& each : repeats_) archive.count(each, 0, unlimited / 4);
  archive.numbers(levels_);
  all_.exchange(archive);
  archive.flag(is_explained_);
  explained_.exchange(archive);
  Archive::require(all_.without().empty());
}

void Watch::remember(std::span<const double> readings) {
  const Witness& witness = *witness_;
  const Index channels = witness.settings.channels;
  const Index span = witness.settings.span;
  for (std::vector<double>* each : {&past_, &guesses_}) {
    if (std::ssize(*each) >= most_kept * needed())
      each->erase(each->begin(), each->end() - needed());
  }
  const auto bounded = [](double value) {
    return std::isnan(value) ? 0 : std::clamp(value, -1e3, 1e3);
  };
  sizes_.clear();
  for (Index c = 0; c < channels; ++c) {
    levels_[c] -= bounded(*(past_.end() - span * channels));
    levels_[c] += bounded(past_.emplace_back(witness.standardised(c, readings[c])));
    repeats_[c] = std::exchange(last_[c], readings[c]) == readings[c] ? repeats_[c] + 1 : 1;
    const double low = witness.facts(Witness::low, c);
    const double high = witness.facts(Witness::high, c);
    const double level = levels_[c] / to_double(span);
    if (high > low && !std::isnan(readings[c]))
      sizes_.push_back(std::max({level - high, low - level, 0.0}) / (high - low));
  }
  beyond_ = lower_median(sizes_);
  ++step_;
}

void Watch::show(Surprises& surprises, Index lag) {
  const Index channels = witness_->settings.channels;
  const Index position = position_of(step_ - 1 - lag);
  const Index end = std::ssize(past_) / channels - lag;
  const bool padded = witness_->settings.afresh && position <= age() - lag;
  const Index rows = std::min(Witness::memory, 1 + (padded ? position : age() - lag));
  const Index first = (end - rows) * channels;
  const ConstRealView past{&past_[first], rows, channels, channels};
  if (!surprises.wants_guesses()) {
    surprises.next(past, position, padded);
    return;
  }
  mended_.reset(rows, channels);
  copy(past, mended_.view());
  const Range own = witness_->channels_of(surprises.without()[0]);
  copy(ConstRealView{&guesses_[first], rows, channels, channels}.col_block(own),
       mended_.view().col_block(own));
  surprises.next(mended_, position, padded);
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

double Watch::replay(Surprises& surprises) {
  for (Index lag = std::min(age(), witness_->settings.span - 1); lag >= 0; --lag)
    show(surprises, lag);
  return surprises.trouble();
}

// Among very few sensors, a liar may show only in the others, so all of those count.
std::span<const Index> Watch::suspects_in(const Surprises& surprises) {
  const Index sensors = witness_->sensors();
  order_.clear();
  sizes_.clear();
  for (Index sensor = 0; sensor < sensors; ++sensor) {
    sizes_.push_back(surprises.trouble(sensor));
    if (std::ranges::count(surprises.without(), sensor) == 0) order_.push_back(sensor);
  }
  std::ranges::sort(order_, {}, [&](Index each) { return std::pair(-sizes_[each], each); });
  return std::span(order_).first(std::min<std::size_t>(order_.size(), sensors > 8 ? 3 : 8));
}

std::array<double, 2> Watch::try_suspects(const Surprises& base, bool with_kernel) {
  std::array troubles{HUGE_VAL, HUGE_VAL};
  for (const Index suspect : suspects_in(base)) {
    trial_.restart(with_kernel, base.without(), suspect);
    const double trouble = replay(trial_);
    if (trouble < troubles[0] || std::isinf(troubles[0])) std::swap(quietest_, trial_);
    troubles = {std::min(troubles[0], trouble), std::clamp(trouble, troubles[0], troubles[1])};
  }
  return troubles;
}

bool Watch::explain() {
  const Index sensors = witness_->sensors();
  explained_.restart(false, stuck_);
  if (!stuck_.empty() && replay(explained_) < 1) return true;
  // Without the kernel, a sharp witness finds almost anything quiet. Only gross trouble is left to
  // that test.
  if (stuck_.empty() && sensors > 2 && all_.is_all_by_kernel() && witness_->is_sharp() &&
      all_.trouble_of_jumps() <= 1) {
    if (stands_out(try_suspects(all_, true))) {
      std::swap(explained_, quietest_);
      return true;
    }
    if (replay(explained_) < gross) return false;
  }
  // Those that stay must be the majority. Of two, the other must be in trouble even alone.
  const Index working = sensors - std::ssize(stuck_);
  for (Index named = 0; named < (working >= 5 ? 2 : working >= 2 ? 1 : 0); ++named) {
    const std::array troubles =
        try_suspects(explained_.without().empty() ? all_ : explained_, false);
    std::swap(explained_, quietest_);
    if (stands_out(troubles) && (working > 2 || troubles[1] > 1)) return true;
    if (troubles[0] < quiet) break;
  }
  return false;
}

void Watch::judge() {
  const Witness& witness = *witness_;
  const Index span = witness.settings.span;
  findings_.clear();
  stuck_.clear();
  for (Index c = 0; c < witness.settings.channels; ++c) {
    const Index sensor = c / witness.settings.each;
    if (to_double(repeats_[c]) < witness.facts(Witness::still, c) || suspects(sensor)) continue;
    stuck_.push_back(sensor);
    findings_.push_back({Alarm::Kind::stuck, sensor, {0, repeats_[c]}});
  }
  const bool out_of_range = beyond_ > range_limit;
  if (out_of_range) findings_.push_back({Alarm::Kind::range, {}, {0, std::min(span, age() + 1)}});
  if (out_of_range || all_.trouble() <= 1) {
    is_explained_ = false;
    return;
  }
  if (is_explained_) show(explained_, 0);
  if (is_explained_ ? explained_.trouble() > 1 : step_ >= next_search_) {
    is_explained_ = explain();
    // A search replays the span, so one that fails is not repeated at once.
    if (!is_explained_) next_search_ = step_ + span / 2;
  }
  if (!is_explained_) {
    findings_.push_back({all_.kind(), {}, all_.lags_of_trouble(suspects_in(all_)[0])});
    return;
  }
  for (const Index sensor : explained_.without()) {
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
