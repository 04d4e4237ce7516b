#include "tqdeim/method/fit.hpp"

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/stopwatch.hpp"
#include "linalg/dense.hpp"
#include "method/basis/inspecting_reader.hpp"
#include "method/fit_steps.hpp"
#include "method/method_table.hpp"
#include "method/samplers/placement.hpp"
#include "parallel/local_rows.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {
namespace {

/// The ranks lay a model's file out from their own labels, so those must have one form.
void require_same_labels(const Communicator& comm, const RowSource& train) {
  std::vector<double> form;
  for (const GridAxis& axis : labels_of(train).grid)
    form.insert(form.end(), {to_double(axis.size), to_double(std::ssize(axis.coordinates))});
  comm.require_same(train.name() + ": its labels", form);
}

/// With a tolerance, the numbers of modes and sensors are known only from the singular values.
void settle_size(const Basis& basis, const Estimator& estimator, FitOptions& options) {
  if (options.tolerance == 0) return;
  options.modes = Truncation{0, options.tolerance}.count(basis.svd.singular_values);
  if (options.sensors == 0) options.sensors = std::max(options.modes, std::ssize(options.keep));
  if (options.sensors < estimator.least_sensors(options.modes)) {
    refuse(option("tolerance"),
           fmt::format("it needs {} modes, more than ", options.modes) + option("sensors"),
           "raise one of them");
  }
}

/// What is known before the sensors are placed.
ModelSummary summary_of(const Basis& basis, const FitOptions& options) {
  ModelSummary summary{.method = options.method,
                       .shape = basis.shape,
                       .modes = options.modes,
                       .masked_places = basis.masked.count(),
                       .nonnegative = options.nonnegative,
                       .noise = options.noise,
                       .seconds = basis.seconds};
  std::vector<double>& values = summary.singular_values;
  for (const double value : basis.svd.singular_values) values.push_back(basis.unit * value);
  summary.truncation_estimate = options.modes < std::ssize(values) ? values[options.modes] : 0;
  return summary;
}

}  // namespace

PreparedFit prepare_fit(const Communicator& comm, const RowSource& train, const FitOptions& options,
                        const Resources& resources) {
  PreparedFit fit{{}, resolve(comm, resources), {}};
  const Shape shape = train.shape();
  check_source(comm, train);
  require_same_labels(comm, train);
  require_same_options(comm, options);
  comm.agree([&] {
    check_labels(train.name(), labels_of(train), shape.space);
    fit.options = complete_options(options, shape);
  });
  fit.request = request_for({&fit.options, 1});
  // The memory comes first: a header can claim more places than even a mask could hold.
  check_memory(workload_of(comm, train), fit.request, fit.resources);
  // The masked places are not known yet, so Placement checks its rules again later.
  Placement::check(fit.options, Mask(shape.space), shape.space,
                   fit.options.sensors > 0 ? fit.options.sensors : std::ssize(fit.options.keep));
  return fit;
}

// Algorithm 2 of the paper. The other methods put their own rules in the place of its three steps.
Model run_fit(const Communicator& comm, RowSource& train, const PreparedFit& fit,
              const SliceWatcher& watcher) {
  // 1. The t-SVD of the training data gives the basis U.
  const Basis basis = learn_basis(comm, train, fit.request, fit.resources, watcher);
  return fit_to_basis(basis, train, fit.options, fit.resources);
}

Model fit_to_basis(const Basis& basis, RowSource& train, FitOptions options,
                   const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const MethodRow& method = row_of(options.method);
  settle_size(basis, *method.estimator, options);
  std::any handed_over;
  const Training training{basis, train, options, resources, handed_over};
  ModelData model{summary_of(basis, options), method.estimator, basis.layout(), basis.masked};
  Stopwatch clock;

  // 2. The pivoted QR of the first Fourier slice of U gives the sensors p.
  model.summary.sensors = method.place_sensors(training, model);
  model.summary.seconds.sensors = clock.lap();

  // 3. D = U * U(p, :, :)^-1 gives the fields from the readings.
  method.estimator->fit(training, model);
  model.summary.seconds.estimator = clock.lap();

  model.summary.warnings = texts_of(model.warnings);
  model.labels = labels_of(train);
  if (model.labels.grid.empty()) model.labels.grid.push_back({basis.shape.space});
  return Model(std::make_shared<const ModelData>(std::move(model)));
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
