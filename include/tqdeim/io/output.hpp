#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/io/dataset.hpp"
#include "tqdeim/method/fill.hpp"
#include "tqdeim/method/trust.hpp"

namespace tqdeim {

/// A file for all ranks to write; rank 0's values count. It replaces an older file only when it is
/// whole and on the disk.
struct Output {
  std::filesystem::path path{};
  /// The files that the caller reads. A `path` that leads to one of them is refused.
  std::vector<std::filesystem::path> inputs{};
  /// Recorded in the file as how it was made.
  std::string command{};
};

/// Reconstructs fields into a file that is both HDF5 and NetCDF-4: /field is (the axes of the
/// model's labels..., sample, time), beside the coordinates, the sensors and any expected error.
/// Several variables stand under their own names. A name that ends in .npy gets the bare array,
/// with several variables as its first axis, and one in .csv a record with a row for each step.
/// NAME.xdmf gets a time series on the mesh or grid, with its values in NAME.xdmf.h5 and the
/// sensors in NAME_sensors.xdmf. `readings` is as for reconstruct, the same on every rank. Returns
/// the places of the sensors that failed.
///
/// Cost: that of reconstruct. Rows are written as they are formed, so the fields need not fit in
/// memory. Collective.
std::vector<Index> write_field(const Model& model, std::span<const double> readings,
                               const Output& output, const Resources& resources = {});

/// The same with the dates or times of the readings. Collective.
std::vector<Index> write_field(const Model& model, const Readings& readings, const Output& output,
                               const Resources& resources = {});

/// The same with the alarms of a validated model, whose fields always have /misfit. With
/// TrustOptions::interval they also get /lower and /upper, or for several variables /lower_NAME and
/// /upper_NAME. A bare array cannot hold those, and is refused. A model with forecasts adds
/// /forecast, which has an axis of leads before the others. Collective.
Assessment write_field(const Model& model, const Readings& readings, const Output& output,
                       const TrustOptions& options, const Resources& resources);

/// Writes what the sensors see of `fields`, with their labels and dates: as a table if the name
/// ends in .csv, as the bare array for .npy, and else as HDF5 and NetCDF-4.
///
/// Cost: that of sample. Collective.
void write_readings(const Model& model, RowSource& fields, const Output& output);

/// The same within `resources.memory`.
void write_readings_within(const Model& model, RowSource& fields, const Output& output,
                           const Resources& resources);

/// Writes the sensors as a table, with their coordinates and names. Collective.
void write_sensors(const Model& model, const Output& output);

/// Writes `data` with its gaps filled as by `fill`: in the axes that it has in its input, under its
/// own names and with its labels. The name of the file gives the format, as for write_readings.
///
/// Cost: that of fill. Collective.
Filling write_filled(MPI_Comm comm, Dataset& data, const Output& output,
                     const Resources& resources = {});

// What can be found out before the work. None of it is collective.

/// Refuses an output that cannot be written, or that is one of its inputs.
void check_output(const Output& output);

/// Whether two names lead to the same file, which need not exist yet.
bool same_file(const std::filesystem::path& a, const std::filesystem::path& b);

/// A warning if the name promises another format than a file of that content will have.
enum class Content : std::uint8_t { model, readings, field };
std::vector<Message> suffix_warnings(const std::filesystem::path& path, Content content);

}  // namespace tqdeim
