#pragma once

#include <map>

#include "io/formats/data_file.hpp"
#include "io/storage/hdf5.hpp"

/// How NetCDF-4 lays its variables and dimensions out in HDF5, as the NetCDF User's Guide specifies
/// it. libnetcdf is not used: it cannot open a file without a lock, and it misplaces the values of
/// a variable that is shorter than its dimension. Calls belong inside hdf5::reading.
namespace tqdeim::io {

bool is_dimension(hid_t dataset);
/// A dimension without coordinates is a dataset too, whose values mean nothing.
bool is_only_a_dimension(hid_t dataset);

/// Whether this root group or dataset has an attribute that only NetCDF writes.
bool has_netcdf_marks(hid_t object);

/// Learns the dimensions of a file from all its datasets, and then describes its variables.
class NetcdfDimensions {
 public:
  /// `variable` is the dataset as HDF5 shows it, with its scales, whether it is numeric or not.
  void learn(hid_t dataset, const Variable& variable);
  /// Gives each variable the name, axes and extent that NetCDF shows.
  void describe(std::span<Variable> variables);

 private:
  struct Axis {
    std::string dimension;  ///< the name of its dataset, or empty
    std::optional<double> number;
    Index size = 0;
    bool unlimited = false;
  };

  std::map<std::string, std::vector<Axis>> axes_;  ///< of each dataset
  std::map<double, std::string> by_number_;
};

/// Whether NetCDF shows a dataset of numbers as a variable of numbers.
bool is_netcdf_variable(hid_t dataset);

}  // namespace tqdeim::io
