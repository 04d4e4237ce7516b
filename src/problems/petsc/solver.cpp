#include <petscdmda.h>
#include <petscksp.h>

#include <cstdlib>

#include "core/failure.hpp"
#include "problems/stencil.hpp"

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

class PetscSystem final : public StencilSystem {
 public:
  PetscSystem(Index nx, Index ny, Index fields, bool symmetric) : symmetric_(symmetric) {
    check(DMDACreate2d(PETSC_COMM_SELF, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR,
                       narrow<PetscInt>(ny), narrow<PetscInt>(nx), 1, 1, narrow<PetscInt>(fields),
                       1, nullptr, nullptr, &grid_.handle));
    check(DMSetUp(grid_.handle));
    check(DMCreateMatrix(grid_.handle, &matrix_.handle));
    check(MatCreateVecs(matrix_.handle, &solution_.handle, &right_side_.handle));
  }

  void add(Point row, Point column, double value) override {
    const MatStencil at_row = stencil_of(row);
    const MatStencil at_column = stencil_of(column);
    check(MatSetValuesStencil(matrix_.handle, 1, &at_row, 1, &at_column, &value, ADD_VALUES));
  }

  void solve(std::span<const double> right_side, std::span<double> solution) override {
    if (solver_.handle == nullptr) factor();
    check(VecPlaceArray(right_side_.handle, right_side.data()));
    check(VecPlaceArray(solution_.handle, solution.data()));
    const PetscErrorCode status = KSPSolve(solver_.handle, right_side_.handle, solution_.handle);
    check(VecResetArray(right_side_.handle));
    check(VecResetArray(solution_.handle));
    check(status);
  }

 private:
  void factor() {
    Mat matrix = matrix_.handle;
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    KSP& solver = solver_.handle;
    check(KSPCreate(PETSC_COMM_SELF, &solver));
    check(KSPSetOperators(solver, matrix, matrix));
    check(KSPSetType(solver, KSPPREONLY));
    check(KSPSetErrorIfNotConverged(solver, PETSC_TRUE));
    PC factors = nullptr;
    check(KSPGetPC(solver, &factors));
    check(PCSetType(factors, symmetric_ ? PCCHOLESKY : PCLU));
    check(PCFactorSetMatOrderingType(factors, MATORDERINGND));
  }

  bool symmetric_;
  Owned<DM, DMDestroy> grid_;
  Owned<Mat, MatDestroy> matrix_;
  Owned<Vec, VecDestroy> right_side_;
  Owned<Vec, VecDestroy> solution_;
  Owned<KSP, KSPDestroy> solver_;
};

std::unique_ptr<StencilSystem> make_system(Index nx, Index ny, Index fields, bool symmetric) {
  start_petsc();
  return std::make_unique<PetscSystem>(nx, ny, fields, symmetric);
}

void stop() {
  PetscBool started = PETSC_FALSE;
  if (PetscInitialized(&started) == 0 && started == PETSC_TRUE) PetscFinalize();
}

}  // namespace

extern "C" const PetscModule tqdeim_petsc{make_system, stop};

}  // namespace tqdeim::problems
