#pragma once

#include <filesystem>
#include <optional>

#include "parallel/communicator.hpp"
#include "tqdeim/core/resources.hpp"

namespace tqdeim {

/// `resources` with its defaults filled in, the same on every rank. Collective.
Resources resolve(const Communicator& comm, Resources resources);

/// Nothing unless the variable holds a positive whole number.
std::optional<Index> number_in_environment(const char* name);

/// The bytes that processes on this node can still take: the least of what the kernel, the
/// control groups and SLURM allow. `root` is where /proc and /sys are.
Index free_node_memory(const std::filesystem::path& root = "/");

}  // namespace tqdeim
