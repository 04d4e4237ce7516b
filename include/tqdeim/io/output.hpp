#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/method/model.hpp"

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

/// Reconstructs fields into an HDF5 file: /field is (the axes of the model's labels..., sample,
/// time), beside the coordinates, the sensors and any expected error. `readings` is (sensor,
/// sample, time), the same on every rank. Returns the places of the sensors that failed.
///
/// Cost: that of reconstruct. Rows are written as they are formed, so the fields need not fit in
/// memory. Collective.
std::vector<Index> write_field(const Model& model, std::span<const double> readings,
                               const Output& output, const Resources& resources = {});

}  // namespace tqdeim
