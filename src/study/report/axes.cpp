#include "study/report/axes.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::study {
namespace {

/// Upright, from one label to the next.
constexpr double least_spacing = 20;

/// With just enough digits to tell it from its neighbours, a `step` away. `largest` decides for all
/// labels of an axis whether they have an exponent.
std::string tick_text(double value, double step, double largest) {
  if (std::abs(value) < step / 2) return "0";
  const int last_digit = static_cast<int>(std::floor(std::log10(step) + 1e-9));
  if (largest >= 1e-3 && (largest < 1e6 || last_digit < 4))
    return fmt::format("{:.{}f}", value, std::max(-last_digit, 0));
  const int first_digit = static_cast<int>(std::floor(std::log10(std::abs(value)) + 1e-9));
  return with_short_exponent(fmt::format("{:.{}e}", value, std::max(first_digit - last_digit, 0)));
}

}  // namespace

double text_width(std::string_view text) {
  const auto letters =
      std::ranges::count_if(text, [](unsigned char byte) { return byte >> 6U != 2; });
  // A digit of DejaVu Sans, the widest of the fonts that stand in for Helvetica.
  return 8.3 * to_double(letters);
}

Axis Axis::linear(double low, double high, double pixels, Way way, bool whole) {
  if (!std::isfinite(high - low)) low = high = 0;
  // gnuplot refuses a range that rounding could close.
  if (const double least = std::max(1e-9 * std::abs(low), 1e-290); high - low < least) {
    const double half = low == 0 ? 1 : std::max(0.05 * std::abs(low), least);
    low -= half;
    high += half;
  }
  Axis axis{low, high};
  const double largest = std::max(std::abs(low), std::abs(high));
  for (double power = std::pow(10, std::floor(std::log10(high - low)) - 1);; power *= 10) {
    for (const double step : {power, 2 * power, 5 * power}) {
      axis.ticks.clear();
      for (Index i = std::lround(std::ceil(low / step)); to_double(i) * step <= high; ++i)
        axis.ticks.emplace_back(to_double(i) * step, tick_text(to_double(i) * step, step, largest));
      const double room = way == Way::up ? least_spacing : axis.widest_label() + 16;
      const bool fit = step / (high - low) * pixels >= room && axis.ticks.size() <= 11;
      if ((fit || step > high - low) && !(whole && step < 0.99)) return axis;
    }
  }
}

Axis Axis::logarithmic(double least, double most, double pixels) {
  if (!(most > 0)) least = most = 1;
  least = std::clamp(least, 1e-280, 1e280);
  most = std::clamp(most, 1e-280, 1e280);
  const double margin =
      std::pow(10, std::max(0.05 * (std::log10(most) - std::log10(least)), 0.005));
  Axis axis{least / margin, most * margin, true};
  const double decades = std::log10(axis.high) - std::log10(axis.low);
  const double per_decade = pixels / decades;
  // Too few round numbers lie in less than this, and the two scales then hardly differ.
  if (decades < 0.7) return linear(axis.low, axis.high, 0.7 * pixels, Way::up);
  std::vector<double> multiples{1};
  if (per_decade * std::log10(3) >= least_spacing) multiples = {1, 3};
  if (per_decade * std::log10(2) >= least_spacing) multiples = {1, 2, 5};
  if (per_decade * std::log10(1.4) >= least_spacing) multiples = {1, 2, 3, 5, 7};
  const Index stride = std::lround(std::ceil(least_spacing / per_decade));
  for (Index exponent = std::lround(std::floor(std::log10(axis.low)));
       to_double(exponent) <= std::log10(axis.high); ++exponent) {
    const double power = std::pow(10, exponent);
    for (const double multiple : multiples) {
      const double value = multiple * power;
      if (exponent % stride == 0 && value >= axis.low && value <= axis.high)
        axis.ticks.emplace_back(value, tick_text(value, power, value));
    }
  }
  return axis;
}

std::string Axis::commands(std::string_view name) const {
  std::vector<std::string> entries;
  for (const auto& [value, label] : ticks)
    entries.push_back(fmt::format("'{}' {:.16e}", label, value));
  return fmt::format("{1}set logscale {0}\nset {0}range [{2:.16e}:{3:.16e}]\nset {0}tics ({4})\n",
                     name, log ? "" : "un", low, high, join(entries));
}

double Axis::widest_label() const {
  double widest = 0;
  for (const auto& [value, label] : ticks) widest = std::max(widest, text_width(label));
  return widest;
}

std::string PositiveValues::add(double value) {
  if (!(value > 0 && std::isfinite(value))) return " NaN";
  least = std::min(least, value);
  most = std::max(most, value);
  return fmt::format(" {:.6g}", value);
}

}  // namespace tqdeim::study
