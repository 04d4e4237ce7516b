#pragma once

#include "io/results/json.hpp"

namespace tqdeim::study {

/// What a reader wants to know of the sensors' places, as a list of {"heading", "names", "cells"}:
/// names, coordinates, and grid indices where an axis has no coordinates. Not collective.
io::Json sensor_columns(std::span<const Index> sensors, const Labels& labels);

}  // namespace tqdeim::study
