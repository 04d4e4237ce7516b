#include "linalg/statistics.hpp"

#include <algorithm>
#include <cmath>

#include "core/sizes.hpp"
#include "linalg/vectors.hpp"

namespace tqdeim::linalg {
namespace {

/// Whether no square in a sum can have overflowed, or have been lost to underflow.
bool is_safe_sum(double squares) { return squares > 1e-200 && squares < 1e200; }

double largest_part(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::fmax(largest, std::abs(value));
  return largest;
}

/// The sums of (value - shift) x factor over the even and the odd positions, and of its square.
struct ShiftedSums {
  std::array<double, 2> plain{};
  double squares = 0;
  double count = 0;
};

ShiftedSums shifted_sums(std::span<const double> values, std::array<double, 2> shift,
                         double factor) {
  ShiftedSums sums;
  with_widest_vectors([&]<class L>(L) TQDEIM_INLINE {
    using Vector = typename L::Vector;
    Vector shifts;
    unrolled<L::width>([&](Index lane) TQDEIM_INLINE { shifts[lane] = shift[lane % 2]; });
    // Two of each, so that one addition need not wait for the last.
    Vector plain[2]{};
    Vector squares[2]{};
    Vector count{};
    const auto add = [&](const double* from) TQDEIM_INLINE {
      unrolled<2>([&](Index i) TQDEIM_INLINE {
        const Vector value = (L::load(from + i * L::width) - shifts) * factor;
        const auto exists = value == value;  // NOLINT(misc-redundant-expression): NaN is unequal
        const Vector term = exists ? value : Vector{};
        plain[i] += term;
        squares[i] += term * term;
        count += exists ? Vector{} + 1 : Vector{};
      });
    };
    std::size_t done = 0;
    for (; done + 2 * L::width <= values.size(); done += 2 * L::width) add(&values[done]);
    std::array<double, 2 * L::width> rest{};
    rest.fill(NAN);
    std::ranges::copy(values.subspan(done), rest.begin());
    add(rest.data());
    unrolled<L::width>([&](Index lane) TQDEIM_INLINE {
      sums.plain[lane % 2] += plain[0][lane] + plain[1][lane];
      sums.squares += squares[0][lane] + squares[1][lane];
      sums.count += count[lane];
    });
  });
  return sums;
}

/// The sum and the largest of the squared sizes of value x factor.
Magnitude squared_magnitude(std::span<const double> values, bool complex, double factor) {
  Magnitude squares;
  std::size_t done = 0;
  with_widest_vectors([&]<class L>(L) TQDEIM_INLINE {
    typename L::Vector sums[2]{};
    typename L::Vector most[2]{};
    for (; !complex && done + 2 * L::width <= values.size(); done += 2 * L::width) {
      unrolled<2>([&](Index i) TQDEIM_INLINE {
        const auto value = L::load(&values[done + i * L::width]) * factor;
        const auto square = value * value;
        sums[i] += square;
        most[i] = square > most[i] ? square : most[i];
      });
    }
    unrolled<L::width>([&](Index lane) TQDEIM_INLINE {
      squares.norm += sums[0][lane] + sums[1][lane];
      squares.largest = std::max({squares.largest, most[0][lane], most[1][lane]});
    });
  });
  for (; done < values.size(); done += complex ? 2 : 1) {
    const double square = std::norm(Complex(values[done], complex ? values[done + 1] : 0) * factor);
    squares = {squares.norm + square, std::max(squares.largest, square)};
  }
  return squares;
}

}  // namespace

Spread spread_of(std::span<const double> values, bool complex) {
  const std::size_t parts = complex ? 2 : 1;
  std::size_t first = 0;
  while (first < values.size() && std::isnan(values[first])) first += parts;
  if (first == values.size()) return {};
  // Counting from one of the values keeps a large mean from cancelling the spread.
  const std::array shift{values[first], values[first + parts - 1]};
  double unit = 1;
  ShiftedSums sums = shifted_sums(values, shift, 1);
  if (!is_safe_sum(sums.squares)) {
    unit = std::max(largest_part(values), 1e-300);
    sums = shifted_sums(values, shift, 1 / unit);
  }
  const double count = sums.count / static_cast<double>(parts);
  const auto [even, odd] = sums.plain;
  const Complex mean = (complex ? Complex(even, odd) : even + odd) / count;
  return {static_cast<Index>(count), Complex(shift[0], complex ? shift[1] : 0) + unit * mean,
          unit * std::sqrt(std::max(sums.squares - count * std::norm(mean), 0.0))};
}

Magnitude magnitude_of(std::span<const double> values, bool complex) {
  double unit = 1;
  Magnitude squares = squared_magnitude(values, complex, 1);
  if (!is_safe_sum(squares.norm)) {
    unit = std::max(largest_part(values), 1e-300);
    squares = squared_magnitude(values, complex, 1 / unit);
  }
  return {unit * std::sqrt(squares.norm), unit * std::sqrt(squares.largest)};
}

void draw_lines(std::span<double> series, Index stride) {
  const Index count = ceil_div(std::ssize(series), stride);
  const auto at = [&](Index i) -> double& { return series[i * stride]; };
  for (Index before = -1, after = 0; after <= count; ++after) {
    if (after < count && std::isnan(at(after))) continue;
    const double to = after < count ? at(after) : before >= 0 ? at(before) : 0;
    const double from = before >= 0 ? at(before) : to;
    for (Index i = before + 1; i < after; ++i)
      at(i) = from + (to - from) * to_double(i - before) / to_double(after - before);
    before = after;
  }
}

}  // namespace tqdeim::linalg
