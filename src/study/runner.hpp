#pragma once

#include <functional>

#include "method/basis/plan.hpp"
#include "study/results.hpp"

namespace tqdeim::study {

struct RunOptions {
  Index task = 0;
  Index tasks = 1;
  Resources resources{};
  std::string command{};
  /// Asked between cases. The run stops if it says yes on any rank.
  std::function<bool()> stop_wanted = [] { return false; };
  /// Told one line about each step, on every rank.
  std::function<void(const Message&)> tell = [](const Message&) {};
  /// Told each doubt about the data that the Study did not have yet, on every rank.
  std::function<void(const Message&)> warn = [](const Message&) {};
};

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
