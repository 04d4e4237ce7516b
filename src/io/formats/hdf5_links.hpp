#pragma once

#include <set>

#include "io/storage/hdf5.hpp"

namespace tqdeim::io::hdf5 {

struct Links {
  std::vector<std::string> names;
  std::set<std::string> aliases;  ///< those that lie behind a further link to a group
};

/// All links of a file, in this order within each group. H5Lvisit would follow no soft or external
/// link to a group, and enter a group under only one of its names.
Links links_in(hid_t file, H5_index_t order);

}  // namespace tqdeim::io::hdf5
