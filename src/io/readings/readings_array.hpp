#pragma once

#include "io/readings/row_steps.hpp"

namespace tqdeim::io {

/// The readings in files of any data format, within `memory` bytes. Their places are matched by a
/// coordinate `place`, by `/sensors`, or by the names and coordinates that they share with the
/// model. One dated record is placed by its dates. Not collective.
Readings read_readings_array(const Inputs& inputs, const ReadingTarget& model, Index memory);

}  // namespace tqdeim::io
