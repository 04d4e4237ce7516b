#pragma once

namespace tqdeim::io::hdf5 {

/// Lets HDF5 read what h5py writes with compression="lzf", unless it can already or this build has
/// no liblzf.
void add_lzf_filter();

}  // namespace tqdeim::io::hdf5
