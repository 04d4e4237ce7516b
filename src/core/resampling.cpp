#include "core/resampling.hpp"

#include <algorithm>
#include <cmath>

#include "core/sizes.hpp"

namespace tqdeim {

void resample(std::span<const double> times, std::span<const double> values,
              std::span<const double> targets, double step, std::span<double> result) {
  std::vector<Index> known;
  for (Index i = 0; i < std::ssize(times); ++i) {
    if (!std::isnan(values[i]) && (known.empty() || times[i] > times[known.back()]))
      known.push_back(i);
  }
  const Index count = std::ssize(known);
  const auto time = [&](Index i) {
    return i < 0 ? -HUGE_VAL : i < count ? times[known[i]] : HUGE_VAL;
  };
  const auto interval = [&](Index i) {
    return i > 0 && i < count ? time(i) - time(i - 1) : HUGE_VAL;
  };
  Index after = 0;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    while (time(after) < targets[i]) ++after;
    const double to_next = time(after) - targets[i];
    const double to_last = targets[i] - time(after - 1);
    const double beside = std::min(interval(after - 1), interval(after + 1));
    if (std::min(to_next, to_last) <= nearly_on_a_step * std::min(step, interval(after))) {
      result[i] = values[known[to_next <= to_last ? after : after - 1]];
    } else if (interval(after) <= 2.5 * (std::isinf(beside) ? step : std::max(step, beside))) {
      result[i] =
          std::lerp(values[known[after - 1]], values[known[after]], to_last / interval(after));
    } else {
      result[i] = NAN;
    }
  }
}

std::vector<double> even_times_over(std::span<const double> times, double step) {
  const auto count_on = [&](double origin) {
    return std::ranges::count_if(times, [&](double time) {
      return std::abs(std::remainder(time - origin, step)) <= nearly_on_a_step * step;
    });
  };
  const double origin =
      2 * count_on(times[0]) > std::max(std::ssize(times), 3 * count_on(0)) ? times[0] : 0;
  const double first = std::ceil((times[0] - origin) / step - nearly_on_a_step);
  const double last = std::floor((times.back() - origin) / step + nearly_on_a_step);
  std::vector<double> even;
  for (Index i = 0; to_double(i) <= last - first; ++i)
    even.push_back(origin + (first + to_double(i)) * step);
  return even;
}

}  // namespace tqdeim
