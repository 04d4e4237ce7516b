#pragma once

#include "io/dataset/doubts.hpp"
#include "io/dataset/tensor_part.hpp"

/// The labels of one variable in one file. A label that cannot be read gives a warning.
namespace tqdeim::io {

/// Its grid and quantity, and if `with_auxiliary` its other coordinates and the names of its
/// places.
Labels place_labels_of(const DataFile& file, const TensorPart& part, bool with_auxiliary,
                       Doubts& doubts);

/// Dates where the time axis or an auxiliary coordinate has them, and else the axis's plain
/// numbers.
StepTimes step_times_of(const DataFile& file, const TensorPart& part, Doubts& doubts);

}  // namespace tqdeim::io
