#pragma once

#include "tqdeim/io/descriptions.hpp"
#include "tqdeim/io/output.hpp"

/// The paper's four PDEs, and a chaotic one. They are part of the command, and not of the library
/// that is installed.
namespace tqdeim::problems {

/// Solves a problem for many parameters into /train and /test. `assignments` change its settings,
/// as "nodes=200". Collective.
Description generate_file(MPI_Comm comm, const std::string& name,
                          std::span<const std::string> assignments, const Output& output,
                          const Resources& resources);

/// The settings of all problems, for a page of help.
std::string settings_text();

/// Ends PETSc if it was started. Call it before MPI_Finalize.
void stop_petsc();

}  // namespace tqdeim::problems
