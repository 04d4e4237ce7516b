#pragma once

#include "core/calendar.hpp"
#include "io/dataset/file_source.hpp"

namespace tqdeim::io {

/// With the zone and the codes of a model's training data, where it has none of its own.
inline Inputs with_remembered(Inputs inputs, const Labels& training) {
  // Days without a time were not moved, so neither must their midnights be.
  const bool whole_days = !training.clock.zoned && training.clock.step >= day;
  if (inputs.timezone.empty() && !whole_days) inputs.timezone = training.reading.timezone;
  if (inputs.missing.empty()) inputs.missing = training.reading.missing;
  return inputs;
}

}  // namespace tqdeim::io
