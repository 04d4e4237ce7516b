#include "method/data/missing_codes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/failure.hpp"
#include "core/places.hpp"

namespace tqdeim {
namespace {

/// With 0, and without NaN. Compilers do not use vector instructions for this on their own.
std::array<double, 2> ends_of(std::span<const double> values) {
  using Pair = double __attribute__((vector_size(16)));
  std::array<Pair, 4> least{};
  std::array<Pair, 4> most{};
  for (; values.size() >= 8; values = values.subspan(8)) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i) {
      const Pair pair{values[2 * i], values[2 * i + 1]};
      least[i] = pair < least[i] ? pair : least[i];
      most[i] = pair > most[i] ? pair : most[i];
    }
  }
  std::array<double, 2> ends{};
  for (std::size_t i = 0; i < 4; ++i)
    ends = {std::min({ends[0], least[i][0], least[i][1]}),
            std::max({ends[1], most[i][0], most[i][1]})};
  for (const double value : values) ends = {std::min(ends[0], value), std::max(ends[1], value)};
  return ends;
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
