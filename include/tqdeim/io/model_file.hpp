#pragma once

#include <mpi.h>

#include <filesystem>
#include <optional>

#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// Writes one HDF5 file from all the model's ranks. An older file is replaced only when the new
/// one is whole. Collective.
void save_model(const Model& model, const std::filesystem::path& path);

/// Reads a model on any number of ranks, and refuses a damaged one. This rank gets `own_places`
/// consecutive places, or by default an even share. Collective.
Model load_model(MPI_Comm comm, const std::filesystem::path& path,
                 std::optional<Index> own_places = {});

}  // namespace tqdeim
