#pragma once

#include "io/dataset/doubts.hpp"
#include "io/dataset/timeline.hpp"

namespace tqdeim::io {

/// The order of the pieces of a record that have no times: as they are given, unless that is the
/// natural order of their names and those hold fractions, among which 0.5 would come before 0.25.
/// Warns of numbers in the names that fall or skip a step.
Extent order_by_names(std::span<const Stretch> stretches, Doubts& doubts);

}  // namespace tqdeim::io
