#pragma once

/// For front ends that own their process. A program on the library starts MPI itself.
namespace tqdeim {

/// Whether mpirun, srun or their like started this process, so that it may have peers.
bool was_launched();

/// Starts MPI for calls from one thread at a time, with the settings of docs/cluster.md in the
/// environment. It changes no variable that is set, and no transport that was chosen. Collective.
void start_mpi();

/// Collective.
void end_mpi();

}  // namespace tqdeim
