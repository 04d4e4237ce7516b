#pragma once

#include "io/dataset/timeline.hpp"

namespace tqdeim::io {

/// The length of Inputs::step in the unit of these times. Refuses one that makes no sense.
double step_length(const std::string& step, const StepTimes& times, const std::string& name,
                   Doubts& doubts);

/// One part that has the values of the parts of a record on even steps, and its stretch. Nothing is
/// read until that part is.
std::pair<TensorPart, Stretch> on_even_steps(std::span<TensorPart> parts,
                                             std::span<const Stretch> stretches,
                                             const std::string& step, Doubts& doubts);

}  // namespace tqdeim::io
