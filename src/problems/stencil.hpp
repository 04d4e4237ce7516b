#pragma once

#include <memory>
#include <span>
#include <string>

#include "tqdeim/core/types.hpp"

namespace tqdeim::problems {

/// Ends PETSc if a StencilSystem started it. Call it before MPI_Finalize.
void stop_petsc();
std::string petsc_version();

/// A linear system on this rank's own nx x ny grid, in which a point is coupled to its four
/// neighbours. PETSc factors it once and solves it at every time step.
class StencilSystem {
 public:
  struct Point {
    Index x = 0;
    Index y = 0;
    Index field = 0;
  };

  StencilSystem(Index nx, Index ny, Index fields, bool symmetric);
  ~StencilSystem();
  StencilSystem(const StencilSystem&) = delete;
  StencilSystem& operator=(const StencilSystem&) = delete;

  void add(Point row, Point column, double value);
  /// A flux of `conductance` times the difference between two points.
  void couple(Point a, Point b, double conductance);

  /// Both are (x, y, field) in C order. Nothing can be added after the first call.
  void solve(std::span<const double> right_side, std::span<double> solution);

 private:
  struct Objects;
  void factor();
  std::unique_ptr<Objects> petsc_;
  bool symmetric_;
};

}  // namespace tqdeim::problems
