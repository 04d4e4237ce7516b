#pragma once

#include <hdf5.h>

#include <optional>

#include "io/storage/posix.hpp"

/// The file driver through which one process has HDF5 reach the disk.
///
/// HDF5's own driver will not do. It gives up on a file system without locks, and returns zeros
/// for a file that has shrunk. Above it, HDF5 takes some errors for an absent attribute or an
/// absent source of a virtual dataset, and goes on. This driver keeps the first error for us,
/// whatever HDF5 makes of it. The files behind links and virtual datasets inherit the driver.
namespace tqdeim::io::hdf5 {

struct DiskError {
  fs::path file;
  std::error_code code;
};

/// The identifier for H5Pset_driver. It opens only files that exist.
hid_t checked_driver();

/// The first error that the driver has met on this thread since the last call.
std::optional<DiskError> take_disk_error();

}  // namespace tqdeim::io::hdf5
