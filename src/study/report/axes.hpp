#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

/// Axes whose labels have room. Lengths are in pixels of the drawing.
namespace tqdeim::study {

/// Of a label in the figures' font, rather too much than too little.
double text_width(std::string_view text);

struct Axis {
  enum class Way : std::uint8_t { across, up };

  /// With round numbers, as many as fit. With `whole`, none has a fraction.
  static Axis linear(double low, double high, double pixels, Way way, bool whole = false);
  /// An upright one, just long enough for the values. It is linear if they are close together.
  static Axis logarithmic(double least, double most, double pixels);

  /// For gnuplot's axis "x", "y" or "cb".
  [[nodiscard]] std::string commands(std::string_view name) const;
  [[nodiscard]] double widest_label() const;
  /// From 0 at its low end to 1 at the other, on a linear axis.
  [[nodiscard]] double share_at(double value) const { return (value - low) / (high - low); }

  double low = 0;
  double high = 1;
  bool log = false;
  std::vector<std::pair<double, std::string>> ticks{};
};

/// Collects the values of a logarithmic axis.
struct PositiveValues {
  /// The value as a cell of the data file.
  std::string add(double value);
  [[nodiscard]] Axis axis(double pixels) const { return Axis::logarithmic(least, most, pixels); }

  double least = HUGE_VAL;
  double most = 0;
};

}  // namespace tqdeim::study
