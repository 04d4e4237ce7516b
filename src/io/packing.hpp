#pragma once

#include <cmath>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace tqdeim::io {

/// How stored numbers become values under the CF conventions of NetCDF.
struct Packing {
  std::vector<double> missing{};
  double least = -HUGE_VAL;  ///< stored numbers outside this range are missing too
  double most = HUGE_VAL;
  double wrap = 0;  ///< added to negative numbers of a signed type that stands for an unsigned one
  double scale = 1;
  double offset = 0;

  /// The numbers of an attribute, or none.
  using Attributes = std::function<std::vector<double>(const char* name)>;
  /// `fill` serves where no _FillValue is given. `single` says that the numbers are float32.
  static Packing from(const Attributes& attribute, const std::vector<double>& fill, bool single,
                      double wrap = 0);

  /// Missing values become NaN.
  void unpack(std::span<double> values) const;
};

}  // namespace tqdeim::io
