#include "instants/window_tracker.hpp"

#include <cmath>
#include <numeric>

// A ring holds the last readings less their course, and the bins are means over it. With a period
// it starts afresh at each unless it carries, as if the first reading had always held. What is not
// known is replaced by its expected value given the rest of the window: a gap, a failed sensor, and
// the time before the first reading. A guess keeps its standard deviation, which tells later
// instants how far to trust it.
namespace tqdeim {

WindowTracker::WindowTracker(const WindowMap& map, Index parts)
    : map_(map),
      parts_(parts),
      steps_(gap_steps(map.settings.steps)),
      recent_(steps_ * map.channels()),
      deviations_(map.channels()),
      bins_(map.gap_bins()),
      variances_(bins_),
      expectation_(map.precision),
      inputs_(1, map.inputs()),
      moments_(1),
      work_{{1, map.features()}, {1, map.weights.cols()}, {1, map.weights.cols()}} {}

void WindowTracker::restart(Index step) {
  step_ = step;
  std::ranges::fill(recent_, Entry());
}

void WindowTracker::next(ConstRealView readings, RealView amounts) {
  inputs_.reset(readings.rows, map_.inputs());
  moments_.clear();
  for (Index t = 0; t < readings.rows; ++t)
    moments_.push_back(take(readings.row(t), inputs_.view().row(t)));
  set_with_levels(map_.amounts(inputs_, moments_, work_), parts_, amounts);
}

void WindowTracker::skip(ConstRealView readings) {
  inputs_.reset(1, map_.inputs());
  for (Index t = 0; t < readings.rows; ++t) take(readings.row(t), inputs_.values());
}

void WindowTracker::exchange(Archive& archive) {
  archive.step(step_);
  archive.count(newest_, 0, steps_ - 1);
  for (Entry& entry : recent_) {
    archive.number(entry.value);
    archive.number(entry.doubt);
  }
}

WindowTracker::Entry& WindowTracker::at(Index lag, Index channel) {
  const Index slot = newest_ - lag + (lag > newest_ ? steps_ : 0);
  return recent_[slot * map_.channels() + channel];
}

void WindowTracker::start_period() {
  for (Index lag = 1; lag < steps_; ++lag) std::copy_n(&at(0, 0), map_.channels(), &at(lag, 0));
}

Moment WindowTracker::take(std::span<const double> readings, std::span<double> inputs) {
  const Index period = map_.settings.period;
  const Index position = period > 0 ? floor_mod(step_++, period) : 0;
  const bool starts = period > 0 && position == 0 && !map_.settings.carries;
  std::ranges::copy(readings, deviations_.begin());
  map_.add_course(map_.reading_course, position, -1, deviations_);
  newest_ = (newest_ + 1) % steps_;
  for (Index c = 0; c < map_.channels(); ++c)
    at(0, c) = std::isnan(deviations_[c]) ? Entry() : Entry{deviations_[c], 0};
  if (starts) start_period();
  average();
  map_.standardise_bins(bins_);
  const double doubt = fill_gaps();
  map_.set_clock(position, inputs);
  map_.standardise(inputs);
  std::copy_n(bins_.begin(), map_.bin_inputs(), inputs.begin());
  if (starts) start_period();
  return {position, doubt};
}

void WindowTracker::average() {
  for (Index i = 0; i < map_.gap_bins(); ++i) {
    const Range lags = lags_of(i / map_.channels(), steps_);
    Entry sum{0, 0};
    bool read = false;
    for (Index lag = lags.begin; lag < lags.end; ++lag) {
      const Entry& entry = at(lag, i % map_.channels());
      sum = {sum.value + entry.value, sum.doubt + entry.doubt};
      read = read || entry.doubt == 0;
    }
    bins_[i] = sum.value / to_double(lags.size());
    // A bin of nothing but guesses only repeats what the other bins have told.
    variances_[i] = read ? std::pow(sum.doubt / to_double(lags.size()), 2) : INFINITY;
  }
}

double WindowTracker::fill_gaps() {
  expectation_.fill(variances_, bins_);
  const std::span<const double> left = expectation_.variances_left();
  for (Index c = 0; c < map_.channels(); ++c) {
    if (variances_[c] > 0)
      at(0, c) = {map_.scales(0, c) + map_.scales(1, c) * bins_[c], std::sqrt(left[c])};
  }
  return std::accumulate(left.begin(), left.begin() + map_.bin_inputs(), 0.0);
}

}  // namespace tqdeim
