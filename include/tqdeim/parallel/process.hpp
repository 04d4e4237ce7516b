#pragma once

#include <mpi.h>

#include <functional>
#include <optional>
#include <string>

#include "tqdeim/core/error.hpp"
#include "tqdeim/core/types.hpp"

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

/// The same for a program that is nothing but a front end. The signals that end it then first
/// remove any unfinished output, and it may keep many snapshots open.
void start_command();

/// For an MPI that runs: puts the settings of MPI-IO into the environment and into effect, unless
/// it has opened a file before. Not collective.
void settle_mpi_io();

/// Collective.
void end_mpi();

/// Whether MPI may still be called; destructors can run after MPI_Finalize.
bool mpi_is_running();

/// An Error that every rank is known to throw, so that collective clean-up is safe.
class AgreedError : public Error {
 public:
  explicit AgreedError(const Error& error) : Error(error) {}
};

/// The failure that is being handled, as an Error.
Error current_error();

// The rest is collective.

/// Runs `work`, which must not communicate. If it throws on any rank, all throw an AgreedError.
void agree(MPI_Comm comm, const std::function<void()>& work);
/// The same with `work` on rank 0 alone.
void on_root(MPI_Comm comm, const std::function<void()>& work);
/// Gives every rank the text of rank 0.
void broadcast(MPI_Comm comm, std::string& text);
/// On rank 0 the texts of all ranks, one after the other; on the others nothing.
std::string joined(MPI_Comm comm, const std::string& text);
/// The most bytes that each rank has held.
std::vector<Index> peak_memory(MPI_Comm comm);

}  // namespace tqdeim
