#pragma once

#include "method/basis/plan.hpp"
#include "study/case_runner.hpp"

namespace tqdeim::study {

struct RunSummary {
  Index computed = 0;
  Index reused = 0;
  std::vector<Error> failures;
  bool stopped = false;
};

/// Runs the cases of one task that the folder does not hold yet. Collective.
RunSummary run_study(const Communicator& comm, const Study& study, const RunOptions& options);

/// The complete options of a case. Refuses a case that cannot work with this data and memory.
FitOptions prepare_case(const Study& study, const Case& chosen, const Workload& workload,
                        const Resources& resources);

/// Consecutive cases that one decomposition serves.
struct Batch {
  Range cases;
  BasisRequest request;
};

/// One batch for all the prepared `cases`, unless memory holds only what fewer of them need.
std::vector<Batch> batches_of(const Study& study, std::span<const FitOptions> cases,
                              const Workload& workload, const Resources& resources);

}  // namespace tqdeim::study
