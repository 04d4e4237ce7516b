#include "instants/network_tracker.hpp"

namespace tqdeim {

NetworkTracker::NetworkTracker(const NetworkMap& map, Index parts)
    : map_(map),
      parts_(parts),
      recent_(map.inputs.steps, map.inputs.channels()),
      inputs_(1, map.inputs.count()),
      forming_(map.inputs),
      work_{{1, map.last.cols()}, {1, map.settings.width}, {1, map.settings.width}} {}

void NetworkTracker::restart(Index step) {
  step_ = step;
  std::ranges::fill(recent_.values(), NAN);
}

void NetworkTracker::next(ConstRealView readings, RealView amounts) {
  inputs_.reset(readings.rows, map_.inputs.count());
  for (Index t = 0; t < readings.rows; ++t) {
    const Index position = take(readings.row(t));
    map_.inputs.form(recent_, position, inputs_.view().row(t), forming_);
  }
  set_with_levels(map_.amounts(inputs_, work_), parts_, amounts);
}

void NetworkTracker::skip(ConstRealView readings) {
  for (Index t = 0; t < readings.rows; ++t) take(readings.row(t));
}

void NetworkTracker::exchange(Archive& archive) {
  archive.step(step_);
  archive.numbers(recent_.values());
}

Index NetworkTracker::take(std::span<const double> readings) {
  const Index period = map_.settings.period;
  const Index position = period > 0 ? floor_mod(step_++, period) : 0;
  const std::span<double> all = recent_.values();
  if (period > 0 && position == 0 && !map_.settings.carries) std::ranges::fill(all, NAN);
  std::ranges::copy(readings, std::ranges::copy(all.subspan(recent_.cols()), all.begin()).out);
  return position;
}

}  // namespace tqdeim
