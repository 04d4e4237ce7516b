#pragma once

#include "io/results/model_format.hpp"
#include "io/storage/hdf5.hpp"

/// The small parts of a model file, and the checks that come before anything is allocated for the
/// large ones. Nothing here is collective.
namespace tqdeim::io {

[[noreturn]] void refuse_inconsistent(const fs::path& path, std::string_view cause);

/// Refuses a dataset that has another extent, or far more values than the file could hold.
hdf5::Id open_checked(const fs::path& path, hid_t file, const std::string& name,
                      const Extent& expected);

template <class T>
std::vector<T> read_list(const fs::path& path, hid_t file, const std::string& name, Index count) {
  const Extent extent{count};
  const hdf5::Id dataset = open_checked(path, file, name, extent);
  std::vector<T> values(count);
  hdf5::read_box(dataset, std::is_same_v<T, Index> ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE,
                 whole_box(extent), values.data());
  return values;
}

}  // namespace tqdeim::io
