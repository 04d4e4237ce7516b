#include "problems/stencil.hpp"

#include <petscdmda.h>
#include <petscksp.h>

#include <cstdlib>

#include "core/failure.hpp"

namespace tqdeim::problems {
namespace {

void check(PetscErrorCode status) {
  if (status == 0) return;
  const char* text = nullptr;
  PetscErrorMessage(status, &text, nullptr);
  fail("PETSc", text == nullptr ? "it failed" : text, "try a smaller grid");
}

/// PETSc starts only when data is generated. It must neither take our signals
/// nor change the data through options that were meant for other programs.
void start_petsc() {
  PetscBool started = PETSC_FALSE;
  check(PetscInitialized(&started));
  if (started == PETSC_TRUE) return;
  unsetenv("PETSC_OPTIONS");
  PETSC_COMM_WORLD = MPI_COMM_SELF;
  check(PetscOptionsSetValue(nullptr, "-skip_petscrc", nullptr));
  check(PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr));
  // Or PETSc 3.26 ends by listing the first of these as unused, on standard output.
  check(PetscOptionsSetValue(nullptr, "-options_left", "0"));
  check(PetscInitializeNoArguments());
  check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
}

template <class Handle, PetscErrorCode (*destroy)(Handle*)>
struct Owned {
  Owned() = default;
  ~Owned() { destroy(&handle); }
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  Handle handle = nullptr;
};

/// PETSc's first axis varies fastest, so it is our y.
MatStencil stencil_of(StencilSystem::Point point) {
  return {0, narrow<PetscInt>(point.x), narrow<PetscInt>(point.y), narrow<PetscInt>(point.field)};
}

}  // namespace

void stop_petsc() {
  PetscBool started = PETSC_FALSE;
  if (PetscInitialized(&started) == 0 && started == PETSC_TRUE) PetscFinalize();
}

std::string petsc_version() {
  return fmt::format("{}.{}.{}", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR);
}

struct StencilSystem::Objects {
  Owned<DM, DMDestroy> grid;
  Owned<Mat, MatDestroy> matrix;
  Owned<Vec, VecDestroy> right_side;
  Owned<Vec, VecDestroy> solution;
  Owned<KSP, KSPDestroy> solver;
};

StencilSystem::StencilSystem(Index nx, Index ny, Index fields, bool symmetric)
    : symmetric_(symmetric) {
  start_petsc();
  petsc_ = std::make_unique<Objects>();
  check(DMDACreate2d(PETSC_COMM_SELF, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR,
                     narrow<PetscInt>(ny), narrow<PetscInt>(nx), 1, 1, narrow<PetscInt>(fields), 1,
                     nullptr, nullptr, &petsc_->grid.handle));
  check(DMSetUp(petsc_->grid.handle));
  check(DMCreateMatrix(petsc_->grid.handle, &petsc_->matrix.handle));
  check(MatCreateVecs(petsc_->matrix.handle, &petsc_->solution.handle, &petsc_->right_side.handle));
}

StencilSystem::~StencilSystem() = default;

void StencilSystem::add(Point row, Point column, double value) {
  const MatStencil at_row = stencil_of(row);
  const MatStencil at_column = stencil_of(column);
  check(MatSetValuesStencil(petsc_->matrix.handle, 1, &at_row, 1, &at_column, &value, ADD_VALUES));
}

void StencilSystem::couple(Point a, Point b, double conductance) {
  add(a, a, conductance);
  add(a, b, -conductance);
  add(b, a, -conductance);
  add(b, b, conductance);
}

void StencilSystem::factor() {
  Mat matrix = petsc_->matrix.handle;
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  KSP& solver = petsc_->solver.handle;
  check(KSPCreate(PETSC_COMM_SELF, &solver));
  check(KSPSetOperators(solver, matrix, matrix));
  check(KSPSetType(solver, KSPPREONLY));
  check(KSPSetErrorIfNotConverged(solver, PETSC_TRUE));
  PC factors = nullptr;
  check(KSPGetPC(solver, &factors));
  check(PCSetType(factors, symmetric_ ? PCCHOLESKY : PCLU));
  check(PCFactorSetMatOrderingType(factors, MATORDERINGND));
}

void StencilSystem::solve(std::span<const double> right_side, std::span<double> solution) {
  if (petsc_->solver.handle == nullptr) factor();
  check(VecPlaceArray(petsc_->right_side.handle, right_side.data()));
  check(VecPlaceArray(petsc_->solution.handle, solution.data()));
  const PetscErrorCode status =
      KSPSolve(petsc_->solver.handle, petsc_->right_side.handle, petsc_->solution.handle);
  check(VecResetArray(petsc_->right_side.handle));
  check(VecResetArray(petsc_->solution.handle));
  check(status);
}

}  // namespace tqdeim::problems
