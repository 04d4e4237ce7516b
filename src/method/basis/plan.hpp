#pragma once

#include <span>
#include <string>

#include "algebra/left_svd.hpp"
#include "tqdeim/core/resources.hpp"
#include "tqdeim/method/options.hpp"

namespace tqdeim {

/// What one decomposition must provide to serve some fits.
struct BasisRequest {
  bool unfolded = false;
  Truncation truncation{};
  Index sensors = 0;
  bool estimator = false;  ///< a t_wiener operator is formed beside the basis
  Index evaluated = 0;     ///< the samples that are evaluated at once while the basis is held

  /// `fits` are complete, and all unfold or none does.
  static BasisRequest of(std::span<const FitOptions> fits);
};

/// The tensor and the ranks that a plan is for.
struct Workload {
  std::string name;
  Shape shape;
  int ranks = 1;
  Index most_rows = 0;     ///< that one rank reads
  Index cache_wanted = 0;  ///< by the source
};

/// How a fit uses the machine.
struct Plan {
  int groups = 1;  ///< of slices; ranks / groups ranks share each slice
  int threads = 1;
  bool streamed = false;  ///< the tensor is read in several sweeps and never held
  Index block_rows = 1;   ///< of a streamed or unfolded tensor
  bool pivot_on_one_rank = true;
  Index affordable_modes = unlimited;
  Index cache = 0;       ///< bytes for the source
  double memory = 0;     ///< the peak of one rank, beyond that of an idle process
  double exchanged = 0;  ///< bytes sent by all ranks together
  std::string strategy{};
};

/// The fastest plan that fits `resources.memory`; if none does, refuses with the least budget
/// that would. Not collective, so that a dry run can plan for other machines.
Plan make_plan(const Workload& workload, const BasisRequest& request, const Resources& resources);

/// The bytes that a model holds on one rank.
double model_memory(Shape shape, Index rows, Index lift_slices, Index lift_cols, Index sensors);
/// The bytes that go with so many doubles of readings, on their way through `pipelines`.
double readings_memory(double count, int pipelines, int threads);

/// Refuses a job of `needed` bytes for each rank that the budget does not hold.
void require_memory(std::string_view name, double needed, Index budget);

}  // namespace tqdeim
