#pragma once

#include <map>

#include "io/formats/cf_attributes.hpp"

namespace tqdeim::io {

/// A variable of a classic NetCDF file, and where its values lie.
struct ClassicVariable {
  std::string name;
  Extent extent{};
  std::vector<std::string> axis_names{};
  std::map<std::string, Attribute> attributes{};
  Encoding encoding{};
  Index start = 0;
  Index gap = 0;      ///< bytes of other variables between its records
  bool text = false;  ///< its bytes are characters
};

/// Reads the header of CDF-1, 2 or 5, as the NetCDF User's Guide specifies it. Refuses one that
/// makes no sense, or that promises more values than the file has.
std::vector<ClassicVariable> read_netcdf_header(ByteSource& file, const fs::path& name);

}  // namespace tqdeim::io
