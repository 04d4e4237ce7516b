#include "method/prepare/missing_codes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/failure.hpp"
#include "core/places.hpp"

namespace tqdeim {
namespace {

/// Without NaN. Separate lanes let the compiler use vector instructions.
std::array<double, 2> ends_of(std::span<const double> values) {
  constexpr std::size_t lanes = 8;
  std::array<double, lanes> least{};
  std::array<double, lanes> most{};
  std::size_t i = 0;
  for (; i + lanes <= values.size(); i += lanes) {
    for (std::size_t j = 0; j < lanes; ++j) {
      least[j] = values[i + j] < least[j] ? values[i + j] : least[j];
      most[j] = values[i + j] > most[j] ? values[i + j] : most[j];
    }
  }
  for (const double value : values.subspan(i)) {
    least[0] = std::fmin(least[0], value);
    most[0] = std::fmax(most[0], value);
  }
  return {std::ranges::min(least), std::ranges::max(most)};
}

/// Further from the other values than those are from each other.
bool stands_apart(double code, std::span<const double> values) {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (const double value : values) {
    if (value == code || (std::abs(value) >= 999 && is_missing_code(value))) continue;
    least = std::fmin(least, value);
    most = std::fmax(most, value);
  }
  // A humidity may well stay at 99.
  if (most < least) return code < 0 || code >= 999;
  return std::max(least - code, code - most) > std::max(most - least, std::abs(code) / 10);
}

}  // namespace

bool is_missing_code(double value) {
  constexpr std::array codes{99.0,    99.9,    99.99,  999.0,   999.9,   999.99,   6999.0,
                             7999.0,  9999.0,  9999.9, 9999.99, 99999.0, 999999.0, 32767.0,
                             32768.0, 65535.0, 1e20,   1e30,    1e35,    1e36,     9.96921e36};
  // Some have passed through single precision.
  return std::ranges::any_of(codes, [size = std::abs(value)](double code) {
    return size == code || size == static_cast<float>(code);
  });
}

void CodeWatch::look_at(Range rows, std::span<const double> values) {
  for (Index row = rows.begin; row < std::min(rows.end, first_row_); ++row) {
    if (seen_[row - own_.begin]) continue;
    seen_[row - own_.begin] = true;
    const Index width = std::ssize(values) / rows.size();
    const std::span<const double> own = values.subspan((row - rows.begin) * width, width);
    for (const double end : ends_of(own)) {
      if (std::abs(end) >= 99 && is_missing_code(end) && stands_apart(end, own))
        std::tie(first_row_, code_) = std::pair(row, end);
    }
  }
}

std::vector<Message> CodeWatch::warnings(const Communicator& comm, const RowSource& data) const {
  const Index row = comm.min(first_row_);
  if (row == unlimited) return {};
  const std::string code = fmt::format("{:.7g}", comm.sum(row == first_row_ ? code_ : 0.0));
  return {
      fmt::format(
          "{}: {} has the value {}, which looks like a code for a gap and is fitted as it stands; ",
          data.name(), row_text(labels_of(data), row), code) +
      option("missing", code) + " makes it a gap"};
}

}  // namespace tqdeim
