#pragma once

#include "method/selection/selection.hpp"
#include "tqdeim/method/fit.hpp"

// The steps of fit, for callers that act between them.
namespace tqdeim {

/// What must be decomposed for these complete fits, of which all or none are validated.
BasisRequest request_for(std::span<const FitOptions> fits, Shape shape, const Labels& labels);

/// That of the tensor which is made of the data.
Workload with_form(Workload workload, const TrainingForm& form);
/// Gives a workload so many `ranks`, unless that is 0, and returns what each of them has.
/// Collective.
Resources plan_for_ranks(const Communicator& comm, const Resources& given, Index ranks,
                         Workload& workload);
/// Without its options and resources.
FitPlan shown_plan(const Plan& plan, Index ranks);

/// A fit against which nothing speaks before the data is read.
struct PreparedFit {
  FitOptions options;   ///< complete; the weights have moved to the request
  Resources resources;  ///< resolved
  BasisRequest request;
  Plan plan;
  TrainingForm form{};
};
/// Collective.
PreparedFit prepare_fit(const Communicator& comm, const RowSource& train, const FitOptions& options,
                        const Resources& resources);

/// What fits with one request have in common. Those that are validated have no basis.
struct Groundwork {
  std::shared_ptr<RowSource> source{};
  std::vector<Message> warnings{};
  std::shared_ptr<PreparedSource> data{};
  std::optional<Basis> basis{};
};
/// The `watcher` is shown slices of the basis as they are finished. Collective.
Groundwork lay_groundwork(const Communicator& comm, RowSource& train, const PreparedFit& fit,
                          const SliceWatcher& watcher = {});

/// The rest of a fit, up to `finished`. `options` are complete and have no weights. Collective.
Draft draft_on(const Communicator& comm, const Groundwork& work, const FitOptions& options,
               const Resources& resources);

/// All steps, and the refusal of a strict fit that has warnings. Collective.
Model run_fit(const Communicator& comm, RowSource& train, const PreparedFit& fit,
              const SliceWatcher& watcher = {});

}  // namespace tqdeim
