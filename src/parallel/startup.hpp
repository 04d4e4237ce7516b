#pragma once

#include <mpi.h>

#include <optional>
#include <string>

/// For front ends that own their process. A program on the library starts MPI itself.
namespace tqdeim {

/// Whether mpirun, srun or their like started this process, so that it may have peers. A step of
/// SLURM that offers no PMI to find them does not count.
bool was_launched();

/// For an MPI that runs: a warning if this process is alone, though its launcher started several.
std::optional<std::string> launcher_warning();

/// Starts MPI with the settings of docs/cluster.md in the
/// environment. It changes no variable that is set, and no transport that was chosen. Collective.
void start_mpi(int threading = MPI_THREAD_SERIALIZED);

/// For an MPI that runs: puts the settings of MPI-IO into the environment and into effect, unless
/// it has opened a file before. Not collective.
void settle_mpi_io();

/// Collective.
void end_mpi();

}  // namespace tqdeim
