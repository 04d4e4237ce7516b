#pragma once

#include "io/formats/raw_array.hpp"
#include "io/storage/hdf5.hpp"

/// The values of an HDF5 dataset. Calls belong inside hdf5::reading.
namespace tqdeim::io::hdf5 {

/// How to read them.
struct NumberType {
  Encoding encoding;
  bool plain = false;  ///< the bytes are just what `encoding` says
  Id in_memory;
};

/// Nothing if the dataset holds no numbers.
std::optional<NumberType> number_type(hid_t dataset);

/// The numeric dataset `name` of `file`, which is `path`. Beyond its extent, its values are NaN.
std::unique_ptr<Array> open_array(const fs::path& path, hid_t file, const std::string& name);

/// The byte of its own file at which the values of a dataset start, if they lie there in the open.
std::optional<Index> plain_start(hid_t dataset, const NumberType& numbers);

}  // namespace tqdeim::io::hdf5
