#pragma once

#include <memory>
#include <span>

#include "tqdeim/core/types.hpp"

namespace tqdeim::problems {

/// A linear system on this rank's own nx x ny grid, in which a point is coupled to its four
/// neighbours. PETSc factors it once and solves it at every time step.
class StencilSystem {
 public:
  struct Point {
    Index x = 0;
    Index y = 0;
    Index field = 0;
  };

  virtual ~StencilSystem() = default;

  virtual void add(Point row, Point column, double value) = 0;
  /// A flux of `conductance` times the difference between two points.
  void couple(Point a, Point b, double conductance);

  /// Both are (x, y, field) in C order. Nothing can be added after the first call.
  virtual void solve(std::span<const double> right_side, std::span<double> solution) = 0;
};

/// The first call loads and starts PETSc.
std::unique_ptr<StencilSystem> make_stencil_system(Index nx, Index ny, Index fields,
                                                   bool symmetric);

/// What the module in `petsc/` exports as `tqdeim_petsc`. It is loaded on demand, because the 50
/// libraries behind PETSc would double the time that every command takes to start.
struct PetscModule {
  decltype(&make_stencil_system) make_system;
  void (*stop)();
};

}  // namespace tqdeim::problems
