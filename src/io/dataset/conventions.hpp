#pragma once

#include "io/formats/data_file.hpp"

namespace tqdeim::io {

/// Has the codes of Inputs::missing read as gaps.
void add_missing_codes(Variable& variable, const Inputs& inputs);

/// An examined variable as it is meant: with gaps for the codes of Inputs::missing and on the land
/// that a ROMS file marks, and with the versions on ERA5's axis `expver` as one.
Variable as_meant(const DataFile& file, Variable variable, const fs::path& path,
                  const Inputs& inputs);

}  // namespace tqdeim::io
