#include "io/formats/packing.hpp"

#include <limits>

namespace tqdeim::io {

void Packing::add_missing(double value, bool single) {
  const double stored = (value - offset) / scale;
  missing.push_back(stored);
  if (single && std::abs(stored) <= std::numeric_limits<float>::max())
    missing.push_back(static_cast<float>(stored));
  if (scale == 1 && offset == 0) return;
  // Packing has rounded it. And a code as large as 999 may be meant for the stored numbers.
  if (!single) missing.push_back(std::round(stored));
  if (std::abs(value) >= 999) missing.push_back(value);
}

void Packing::unpack(std::span<double> values) const {
  constexpr double nothing = std::numeric_limits<double>::quiet_NaN();
  if (wrap != 0) {
    for (double& value : values) value = unwrapped(value);
  }
  for (const double number : missing) {
    for (double& value : values) value = value == number ? nothing : value;
  }
  if (const Interval range = valid; range != Interval()) {
    for (double& value : values) value = range.contains(value) ? value : nothing;
  }
  if (scale != 1 || offset != 0) {
    for (double& value : values) value = value * scale + offset;
  }
}

}  // namespace tqdeim::io
