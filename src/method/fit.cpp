#include "tqdeim/method/fit.hpp"

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/threads.hpp"
#include "method/data/inspecting_reader.hpp"
#include "method/fit_steps.hpp"
#include "method/sensing/rules.hpp"
#include "parallel/local_rows.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {
namespace {

/// The ranks lay a model's file out from their own labels, so those must have one form.
void require_same_labels(const Communicator& comm, const RowSource& train) {
  std::vector<double> form;
  for (const GridAxis& axis : labels_of(train).grid)
    form.insert(form.end(), {to_double(axis.size), to_double(std::ssize(axis.coordinates))});
  for (const Coordinate& each : labels_of(train).auxiliary)
    form.push_back(to_double(std::ssize(each.numbers)));
  form.insert(form.end(), {to_double(count_variables(labels_of(train))),
                           to_double(std::ssize(labels_of(train).times)),
                           static_cast<double>(labels_of(train).reading.gaps)});
  append(form, labels_of(train).lengths);
  form.insert(form.end(), {to_double(std::ssize(labels_of(train).known)),
                           to_double(count_series(labels_of(train)))});
  comm.require_same(train.name() + ": its labels", form);
}

}  // namespace

BasisRequest request_for(std::span<const FitOptions> fits, Shape shape, const Labels& labels) {
  return is_validated(fits[0])
             ? selection::request_for_all(fits, shape, labels)
             : shared_request(recipe_of(fits[0].method).basis, fits, shape, labels);
}

Workload with_form(Workload workload, const TrainingForm& form) {
  workload.most_rows += form.shape.space - workload.shape.space;
  workload.shape = form.shape;
  return workload;
}

Resources plan_for_ranks(const Communicator& comm, const Resources& given, Index ranks,
                         Workload& workload) {
  Resources resources = resolve(comm, given);
  if (ranks <= 0 || ranks == comm.size()) return resources;
  resources.memory = given.memory > 0 ? given.memory : unlimited;
  resources.threads = std::max(given.threads, 1);
  workload.ranks = narrow(ranks);
  workload.most_rows = ceil_div(workload.shape.space, ranks);
  const double share =
      to_double(workload.most_rows) * to_double(workload.shape.doubles_per_row()) * real_bytes;
  workload.cache_wanted = static_cast<Index>(std::min(to_double(workload.cache_wanted), share));
  return resources;
}

FitPlan shown_plan(const Plan& plan, Index ranks) {
  return {{},
          {},
          plan.strategy,
          ranks,
          ranks / plan.groups,
          plan.threads,
          plan.streamed,
          plan.pivot_on_one_rank,
          plan.memory,
          plan.exchanged};
}

FitPlan plan_fit(MPI_Comm comm, const RowSource& train, const FitOptions& options,
                 const Resources& resources, Index ranks) {
  const Communicator own(comm);
  TrainingForm form;
  own.agree([&] { form = form_for(options, train.name(), train.shape(), labels_of(train)); });
  Workload workload = with_form(workload_of(own, train), form);
  const Resources planned = plan_for_ranks(own, resources, ranks, workload);
  FitPlan plan;
  own.agree([&] {
    FitOptions complete = complete_options(options, form.shape, *form.labels);
    const BasisRequest request = request_for({&complete, 1}, form.shape, *form.labels);
    plan = shown_plan(make_plan(workload, request, planned), workload.ranks);
    plan.options = std::move(complete);
    plan.resources = planned;
  });
  return plan;
}

PreparedFit prepare_fit(const Communicator& comm, const RowSource& train, const FitOptions& options,
                        const Resources& resources) {
  PreparedFit fit{{}, resolve(comm, resources), {}, {}};
  const TrainingForm& form = fit.form;
  require_same_labels(comm, train);
  check_source(comm, train);
  require_same_options(comm, options);
  comm.agree([&] {
    check_labels(train.name(), labels_of(train), train.shape());
    fit.form = form_for(options, train.name(), train.shape(), labels_of(train));
    fit.options = complete_options(options, form.shape, *form.labels);
  });
  fit.request = request_for({&fit.options, 1}, form.shape, *form.labels);
  fit.options.weights = {};
  // The memory comes first: a header can claim more places than even a mask could hold.
  fit.plan = make_plan(with_form(workload_of(comm, train), form), fit.request, fit.resources);
  // The masked places are not known yet, so Placement checks the rules again later.
  Rules(fit.options, *form.labels, probe_for(options, *form.labels, form.shape.space),
        Mask(form.shape.space))
      .require_room(fit.options.sensors > 0 ? fit.options.sensors : std::ssize(fit.options.keep));
  return fit;
}

// Step 1 of the paper's Algorithm 2: the t-SVD of the training data gives the basis U.
Groundwork lay_groundwork(const Communicator& comm, RowSource& train, const PreparedFit& fit,
                          const SliceWatcher& watcher) {
  train.limit_cache(fit.plan.cache);
  Groundwork work{training_source(comm, train, fit.form), fit.form.warnings};
  work.data = prepare_data(comm, *work.source, fit.request, fit.plan, fit.resources);
  if (!is_validated(fit.options))
    work.basis = decompose(comm, work.data, Part::whole(work.data->shape()), fit.request, fit.plan,
                           fit.resources, watcher);
  return work;
}

// Steps 2 and 3, the sensors and the estimator, are the method's recipe.
Draft draft_on(const Communicator& comm, const Groundwork& work, const FitOptions& options,
               const Resources& resources) {
  const Crew crew;
  Draft draft = work.basis ? draft_of(*work.basis, options, resources)
                           : selection::select(comm, work.data, options, resources);
  if (work.basis) fit_forecasts(draft.model, *work.basis, options, resources);
  append(draft.model.warnings, work.warnings);
  return draft;
}

Model run_fit(const Communicator& comm, RowSource& train, const PreparedFit& fit,
              const SliceWatcher& watcher) {
  // A model notes how much memory is free, so the groundwork must be gone by then.
  Draft draft =
      draft_on(comm, lay_groundwork(comm, train, fit, watcher), fit.options, fit.resources);
  Model model = finished(std::move(draft));
  comm.agree([&] { refuse_if_strict(labels_of(train).reading.strict, model.warnings()); });
  return model;
}

Model fit(MPI_Comm comm, RowSource& train, const FitOptions& options, const Resources& resources) {
  const Communicator ranks(comm);
  return run_fit(ranks, train, prepare_fit(ranks, train, options, resources));
}

Model fit(MPI_Comm comm, std::span<const double> rows, Index samples, Index times,
          const FitOptions& options, const Resources& resources) {
  MemorySource source = local_rows(Communicator(comm), "rows", rows, {0, samples, times, false});
  return fit(comm, source, options, resources);
}

Model fit(MPI_Comm comm, std::span<const Complex> rows, Index samples, Index times,
          const FitOptions& options, const Resources& resources) {
  MemorySource source =
      local_rows(Communicator(comm), "rows", as_doubles(rows), {0, samples, times, true});
  return fit(comm, source, options, resources);
}

}  // namespace tqdeim
