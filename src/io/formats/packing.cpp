#include "io/formats/packing.hpp"

#include <limits>

namespace tqdeim::io {

void Packing::unpack(std::span<double> values) const {
  constexpr double nothing = std::numeric_limits<double>::quiet_NaN();
  if (wrap != 0) {
    for (double& value : values) value += value < 0 ? wrap : 0;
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
