#include "problems/stencil.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "core/failure.hpp"
#include "parallel/communicator.hpp"
#include "tqdeim/problems/generate.hpp"

namespace tqdeim::problems {
namespace {

const PetscModule*& loaded_module() {
  static const PetscModule* module = nullptr;
  return module;
}

/// The module lies beside the library, and stays loaded until the process ends.
const PetscModule* load_module() {
  Dl_info library{};
  dladdr(reinterpret_cast<void*>(&mpi_is_running), &library);
  const auto path = std::filesystem::path(library.dli_fname).replace_filename(TQDEIM_PETSC_MODULE);
  void* const handle = dlopen(path.c_str(), RTLD_LAZY | RTLD_GLOBAL);
  const void* const module = handle == nullptr ? nullptr : dlsym(handle, "tqdeim_petsc");
  if (module == nullptr) fail("PETSc", dlerror(), "load its module, or install tqdeim again");
  return static_cast<const PetscModule*>(module);
}

}  // namespace

void StencilSystem::couple(Point a, Point b, double conductance) {
  add(a, a, conductance);
  add(a, b, -conductance);
  add(b, a, -conductance);
  add(b, b, conductance);
}

std::unique_ptr<StencilSystem> make_stencil_system(Index nx, Index ny, Index fields,
                                                   bool symmetric) {
  if (loaded_module() == nullptr) loaded_module() = load_module();
  return loaded_module()->make_system(nx, ny, fields, symmetric);
}

void stop_petsc() {
  if (loaded_module() != nullptr) loaded_module()->stop();
}

}  // namespace tqdeim::problems
