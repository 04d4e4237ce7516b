#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

namespace tqdeim::io {

/// With both its ends.
struct Interval {
  double least = -HUGE_VAL;
  double most = HUGE_VAL;

  [[nodiscard]] bool contains(double number) const { return !(number < least || number > most); }
  bool operator==(const Interval&) const = default;
};

/// How stored numbers become values under the CF conventions of NetCDF.
struct Packing {
  /// A valid range that its writer may have meant for values, and not for stored numbers.
  struct Doubt {
    Interval as_values;  ///< the stored numbers that would then be valid
    bool typed_as_values = false;
  };

  std::vector<double> missing{};
  Interval valid{};  ///< stored numbers outside it are missing too
  /// The count of codes of a signed type that stands for an unsigned one; negative for the reverse.
  double wrap = 0;
  double scale = 1;
  double offset = 0;
  std::optional<Doubt> doubt{};

  /// A stored integer with the sign that it is meant to have.
  [[nodiscard]] double unwrapped(double number) const {
    return (wrap > 0 ? number < 0 : number >= -wrap / 2) ? number + wrap : number;
  }
  /// Makes this value a missing one too. `single` says that the numbers may have been rounded to
  /// float32, and were not packed into integers.
  void add_missing(double value, bool single);
  /// Missing values become NaN.
  void unpack(std::span<double> values) const;
};

}  // namespace tqdeim::io
