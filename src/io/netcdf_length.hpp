#pragma once

#include "io/posix.hpp"

namespace tqdeim::io {

/// Refuses a classic NetCDF file (CDF-1, 2 or 5) that is shorter than its header says. libnetcdf
/// would pad it with zeros, and does not tell where a variable starts.
void check_netcdf_length(ByteSource& file, const fs::path& name);

}  // namespace tqdeim::io
