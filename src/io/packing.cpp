#include "io/packing.hpp"

#include <algorithm>
#include <limits>

namespace tqdeim::io {

Packing Packing::from(const Attributes& attribute, const std::vector<double>& fill, bool single,
                      double wrap) {
  // An attribute can have a wider type than the numbers that it is compared with.
  const auto stored = [&](const char* name) {
    std::vector<double> numbers = attribute(name);
    for (double& number : numbers) {
      if (single && std::abs(number) <= std::numeric_limits<float>::max()) {
        number = static_cast<float>(number);
      }
      if (number < 0) number += wrap;
    }
    return numbers;
  };
  const auto first_or = [](const std::vector<double>& numbers, double otherwise) {
    return numbers.empty() ? otherwise : numbers[0];
  };
  Packing packing{.missing = stored("_FillValue"), .wrap = wrap};
  if (packing.missing.empty()) packing.missing = fill;
  for (const double number : stored("missing_value")) {
    if (std::ranges::count(packing.missing, number) == 0) packing.missing.push_back(number);
  }
  std::erase_if(packing.missing, [](double number) { return std::isnan(number); });
  const std::vector<double> range = stored("valid_range");
  packing.least = range.size() == 2 ? range[0] : first_or(stored("valid_min"), -HUGE_VAL);
  packing.most = range.size() == 2 ? range[1] : first_or(stored("valid_max"), HUGE_VAL);
  packing.scale = first_or(attribute("scale_factor"), 1);
  packing.offset = first_or(attribute("add_offset"), 0);
  // Some writers give the range of packed integers in the unit of the values; it is then ignored.
  const auto is_fraction = [](double number) { return std::floor(number) != number; };
  if (!single && (packing.scale != 1 || packing.offset != 0) &&
      (is_fraction(packing.least) || is_fraction(packing.most))) {
    packing.least = -HUGE_VAL;
    packing.most = HUGE_VAL;
  }
  return packing;
}

void Packing::unpack(std::span<double> values) const {
  constexpr double nothing = std::numeric_limits<double>::quiet_NaN();
  if (wrap != 0) {
    for (double& value : values) value += value < 0 ? wrap : 0;
  }
  for (const double number : missing) {
    for (double& value : values) value = value == number ? nothing : value;
  }
  if (std::isfinite(least) || std::isfinite(most)) {
    for (double& value : values) value = value < least || value > most ? nothing : value;
  }
  if (scale != 1 || offset != 0) {
    for (double& value : values) value = value * scale + offset;
  }
}

}  // namespace tqdeim::io
