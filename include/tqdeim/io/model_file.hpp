#pragma once

#include <mpi.h>

#include <filesystem>
#include <optional>

#include "tqdeim/core/rows.hpp"
#include "tqdeim/io/output.hpp"
#include "tqdeim/method/model.hpp"

// docs/model-format.md describes the file. It takes about 16 bytes x slices x places x m, where m
// is the number of modes, or for t_wiener that of sensors.
namespace tqdeim {

/// Writes a model with its labels into one HDF5 file, each rank its own part. An older file is
/// replaced only when the new one is whole. Collective.
///
/// An axis is stored as "axis0", "axis1" and so on if its name is empty, repeated, "sample" or
/// "time", or no UTF-8 name that HDF5 allows.
void save_model(const Model& model, const std::filesystem::path& path);
/// The same with the guards and the record of an Output.
void write_model(const Model& model, const Output& output);

/// As fit and then save_model, with two gains. An output that cannot be written, or that is a file
/// of a Dataset `train`, is refused before the work. And where the model holds the basis itself,
/// the disk takes each slice while the next is factored. Collective.
Model fit_to_file(MPI_Comm comm, RowSource& train, const FitOptions& options, const Output& output,
                  const Resources& resources = {});
/// The same for a caller that will not apply the model, which then has only its header. Its arrays
/// give their memory back as they are written, so the file's cache needs none beside them.
Model fit_to_file_only(MPI_Comm comm, RowSource& train, const FitOptions& options,
                       const Output& output, const Resources& resources = {});

/// Reads a model with its labels on any number of ranks, and refuses one that is damaged or too
/// large for the memory. This rank gets `own_places` consecutive places, or by default an even
/// share.
///
/// Cost: each rank reads its own places and the small matrices once. Collective.
Model load_model(MPI_Comm comm, const std::filesystem::path& path,
                 std::optional<Index> own_places = {});
/// The same within `resources.memory`, and not all that is free.
Model load_model_within(MPI_Comm comm, const std::filesystem::path& path,
                        const Resources& resources, std::optional<Index> own_places = {});

/// Only the summary, labels and sensors, after a check of the whole file. That does for
/// describe, open_fields, sample, readings_of, write_readings and write_sensors. Whatever needs
/// more refuses such a model.
///
/// Cost: the ranks read the file once between them, and hold none of its arrays. Collective.
Model load_model_header(MPI_Comm comm, const std::filesystem::path& path);

/// Its labels without the mesh, for a caller that must know them to share the places out. Not
/// collective.
Labels read_model_labels(const std::filesystem::path& path);

}  // namespace tqdeim
