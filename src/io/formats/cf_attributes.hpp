#pragma once

#include <functional>

#include "io/formats/raw_array.hpp"

/// What the attributes of the CF conventions say about the numbers of a variable, in any format.
namespace tqdeim::io {

/// All empty if it is absent.
struct Attribute {
  std::vector<double> numbers{};
  bool floating = false;  ///< the numbers are of a floating-point type
  std::string text{};
};
using Attributes = std::function<Attribute(const char* name)>;

/// From _FillValue, missing_value, the valid range, _Unsigned, scale_factor and add_offset. `fill`
/// serves where no _FillValue is given.
Packing packing_of(const Attributes& attribute, Encoding encoding, const std::vector<double>& fill);

/// Sets the packing of a NetCDF variable, whose type has a default fill value. `prefilled` says
/// that its writer put that value wherever it wrote nothing.
void set_netcdf_packing(Variable& variable, const Attributes& attribute, Encoding encoding,
                        bool prefilled);

/// Decides from at most 2^18 values of `array` whether a valid range that is in doubt is meant for
/// stored numbers or for values, and adds a caveat unless that is plain.
void settle_valid_range(Variable& variable, Array& array);

}  // namespace tqdeim::io
