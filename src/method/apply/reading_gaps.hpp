#pragma once

#include <span>

#include "method/apply/model_data.hpp"

namespace tqdeim {

/// From the scaled training rows of the channels, which lack these levels. Not collective.
SensorHistory history_of(const ModelData& model, std::span<const double> seen,
                         std::span<const Complex> levels);

/// Replaces the NaN in the samples `gappy` of `readings`, which is (channel, sample, time), by its
/// expected value given the rest of its sample. Without a history, it draws straight lines.
/// docs/gaps.md has the details.
///
/// Cost: for c channels, 32 c^2 bytes for each slice; and for each sample, which the ranks share
/// out, some dozen transforms of it. Collective.
void fill_reading_gaps(const ModelData& model, std::span<double> readings,
                       std::span<const Index> gappy, Index memory);

}  // namespace tqdeim
