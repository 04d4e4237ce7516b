#include "method/estimators/window/filter.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "linalg/real.hpp"

namespace tqdeim {

WindowFilter::WindowFilter(const WindowMap& map, Index first_step)
    : map_(map), step_(first_step), recent_(map.settings.steps * map.channels()) {}

WindowFilter::Entry& WindowFilter::at(Index lag, Index channel) {
  const Index slot = newest_ - lag + (lag > newest_ ? map_.settings.steps : 0);
  return recent_[slot * map_.channels() + channel];
}

void WindowFilter::start_period() {
  for (Index lag = 1; lag < map_.settings.steps; ++lag)
    std::copy_n(&at(0, 0), map_.channels(), &at(lag, 0));
}

Index WindowFilter::next(std::span<const double> readings, std::span<double> inputs) {
  const Index period = map_.settings.period;
  const Index position = period > 0 ? floor_mod(step_++, period) : 0;
  const bool starts = period > 0 && position == 0;
  std::vector<double> deviations(readings.begin(), readings.end());
  map_.add_course(map_.reading_course, position, -1, deviations);
  newest_ = (newest_ + 1) % map_.settings.steps;
  for (Index c = 0; c < map_.channels(); ++c)
    at(0, c) = std::isnan(deviations[c]) ? Entry() : Entry{deviations[c], 0};
  if (starts) start_period();
  const std::vector<double> variances = average(inputs);
  map_.set_clock(position, inputs);
  map_.standardise(inputs);
  fill_gaps(variances, inputs);
  if (starts) start_period();
  return position;
}

std::vector<double> WindowFilter::average(std::span<double> inputs) {
  std::vector<double> variances(map_.bin_inputs());
  for (Index i = 0; i < map_.bin_inputs(); ++i) {
    const Range lags = lags_of(i / map_.channels(), map_.settings.steps);
    Entry sum{0, 0};
    bool read = false;
    for (Index lag = lags.begin; lag < lags.end; ++lag) {
      const Entry& entry = at(lag, i % map_.channels());
      sum = {sum.value + entry.value, sum.doubt + entry.doubt};
      read = read || entry.doubt == 0;
    }
    inputs[i] = sum.value / to_double(lags.size());
    // A bin of nothing but guesses only repeats what the other bins have told.
    variances[i] = read ? std::pow(sum.doubt / to_double(lags.size()), 2) : INFINITY;
  }
  return variances;
}

// With P the precision, M the doubtful bins and D their variances, the expected bins x solve
// (P(M, M) + 1 / D) x = given(M) / D - P(M, others) given(others).
void WindowFilter::fill_gaps(std::span<const double> variances, std::span<double> inputs) {
  std::vector<Index> doubtful;
  for (Index i = 0; i < map_.bin_inputs(); ++i) {
    if (variances[i] > 0) doubtful.push_back(i);
  }
  if (doubtful.empty()) return;
  const Index count = std::ssize(doubtful);
  const Index newest = std::ranges::lower_bound(doubtful, map_.channels()) - doubtful.begin();
  RealMatrix system(count, count);
  // The right side, and a unit vector for each gap of this instant, which gives its variance.
  RealMatrix sides(count, 1 + newest);
  for (Index a = 0; a < count; ++a) {
    const Index i = doubtful[a];
    for (Index b = 0; b < count; ++b) system(a, b) = map_.precision(i, doubtful[b]);
    system(a, a) += 1 / variances[i];
    sides(a, 0) = inputs[i] / variances[i];
    for (Index j = 0; j < map_.bin_inputs(); ++j) {
      if (variances[j] == 0) sides(a, 0) -= map_.precision(i, j) * inputs[j];
    }
    if (a < newest) sides(a, 1 + a) = 1;
  }
  if (!linalg::cholesky(system.view()))
    fail("readings", "their gaps cannot be filled", "fit the model again");
  linalg::solve_lower(system, linalg::Op::plain, sides.view());
  linalg::solve_lower(system, linalg::Op::adjoint, sides.view());
  for (Index a = 0; a < count; ++a) {
    const Index i = doubtful[a];
    inputs[i] = sides(a, 0);
    if (a < newest)
      at(0, i) = {map_.scales(0, i) + map_.scales(1, i) * inputs[i], std::sqrt(sides(a, 1 + a))};
  }
}

}  // namespace tqdeim
