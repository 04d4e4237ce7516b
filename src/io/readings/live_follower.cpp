#include "io/readings/live_follower.hpp"

#include <cmath>

#include "core/failure.hpp"

namespace tqdeim::io {

LiveFollower::LiveFollower(Model model, Index first_step)
    : model_(std::move(model)), field_(model_, first_step), step_(first_step) {
  const Index period = model_.summary().window ? model_.summary().window->period : 0;
  if (Range{0, std::max<Index>(period, 1)}.contains(first_step)) return;
  refuse(option("first_step"),
         period > 0 ? fmt::format("the model's period has the steps 0 to {}", period - 1)
                    : "the model has no period",
         period > 0 ? "give one of them" : "leave it out");
}

std::span<const double> LiveFollower::next(const Instant& instant) {
  if (!instant.answerable) {
    unknown_.assign(model_.own_rows().size() * (model_.summary().shape.complex ? 2 : 1), NAN);
    return unknown_;
  }
  const Index step = instant.step.value_or(step_);
  // After a long pause, nothing that came before still counts.
  const Index longest_bridged =
      model_.summary().window ? std::max<Index>(model_.summary().window->steps, 4096) : 0;
  if (step != step_ && (!started_ || step < step_ || step - step_ > longest_bridged))
    field_ = LiveField(model_, step_ = step);
  for (; step_ < step; ++step_) field_.next(std::vector<double>(instant.readings.size(), NAN));
  const std::span<const double> rows = field_.next(instant.readings);
  ++step_;
  started_ = true;
  return rows;
}

}  // namespace tqdeim::io
