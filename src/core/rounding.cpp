#include "core/rounding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "core/lists.hpp"
#include "tqdeim/core/words.hpp"

namespace tqdeim {
namespace {

double last_digit_of(double value) {
  // A change of scale and back may have disturbed the last two of a double's digits.
  const auto single = static_cast<float>(std::clamp(value, -1e38, 1e38));
  const bool is_single = std::abs(value - single) <= 1e-14 * std::abs(value);
  const std::string text = fmt::format(
      "{:.13e}",
      std::abs(is_single ? parse_number(fmt::format("{}", single)).value_or(value) : value));
  const std::size_t exponent = text.find('e');
  const auto decimals = static_cast<int>(text.find_last_not_of('0', exponent - 1)) - 1;
  return std::pow(10.0, std::stoi(text.substr(exponent + 1)) - decimals);
}

}  // namespace

double rounding_of(std::span<const double> values) {
  std::vector<double> steps;
  // A hundred say enough. An odd stride meets both parts of complex values.
  for (std::size_t i = 0; i < values.size(); i += values.size() / 100 | 1U) {
    if (std::isnormal(values[i])) steps.push_back(last_digit_of(values[i]));
  }
  return steps.size() < 8 ? 0 : lower_median(steps);
}

}  // namespace tqdeim
