#include "tqdeim/method/fit.hpp"

#include "core/failure.hpp"
#include "linalg/dense.hpp"
#include "method/basis/inspecting_reader.hpp"
#include "method/fit_steps.hpp"
#include "method/options.hpp"
#include "method/samplers/placement.hpp"
#include "parallel/local_rows.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {
namespace {

void require_same_options(const Communicator& ranks, const FitOptions& options) {
  const auto number = [](const auto& value) { return value ? static_cast<double>(*value) : -1; };
  std::vector<double> values{static_cast<double>(options.method),
                             to_double(options.modes),
                             options.tolerance,
                             to_double(options.sensors),
                             to_double(std::ssize(options.keep)),
                             options.nonnegative ? 1.0 : 0.0,
                             options.noise,
                             number(options.centre),
                             number(options.pooling),
                             number(options.shrinkage),
                             number(options.sampler)};
  for (const Index place : options.keep) values.push_back(to_double(place));
  for (const Index place : options.forbid) values.push_back(to_double(place));
  ranks.require_same("options", values);
  ranks.require_same("--cost", options.cost);
}

}  // namespace

Model fit_to_basis(const Basis& basis, RowSource& train, FitOptions options,
                   const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  const std::vector<double>& values = basis.svd.singular_values;
  if (options.tolerance > 0) {
    options.modes = Truncation{0, options.tolerance}.count(values);
    if (options.sensors == 0) options.sensors = std::max(options.modes, std::ssize(options.keep));
    if (interpolates(options.method) && options.sensors < options.modes) {
      refuse("--tolerance", fmt::format("it needs {} modes, more than --sensors", options.modes),
             "raise one of them");
    }
  }
  ModelData model = interpolates(options.method)
                        ? fit_interpolation(basis, train, options, resources)
                        : fit_wiener(basis, options, resources);
  ModelSummary& summary = model.summary;
  summary.method = options.method;
  summary.shape = basis.shape;
  summary.modes = options.modes;
  summary.masked_places = basis.masked.count();
  summary.nonnegative = options.nonnegative;
  summary.noise = options.noise;
  for (const double value : values) summary.singular_values.push_back(basis.unit * value);
  summary.truncation_estimate =
      options.modes < std::ssize(values) ? summary.singular_values[options.modes] : 0;
  summary.seconds.read = basis.seconds.read;
  summary.seconds.svd = basis.seconds.svd;
  return Model(std::make_shared<const ModelData>(std::move(model)));
}

Model fit_watched(const Communicator& ranks, RowSource& train, const FitOptions& options,
                  const Resources& resources, const SliceWatcher& watcher) {
  const Resources resolved = resolve(ranks, resources);
  owners_of(ranks, train);
  require_same_options(ranks, options);
  FitOptions complete;
  ranks.agree([&] { complete = complete_options(options, train.shape()); });
  const BasisRequest request = BasisRequest::of({&complete, 1});
  // What can be refused without the data is refused before it is read.
  make_plan(workload_of(ranks, train), request, resolved);
  const Index space = train.shape().space;
  const Placement rules(complete, Mask(space), space,
                        complete.sensors > 0 ? complete.sensors : std::ssize(complete.keep));
  return fit_to_basis(learn_basis(ranks, train, request, resolved, watcher), train, complete,
                      resolved);
}

Model fit(MPI_Comm comm, RowSource& train, const FitOptions& options, const Resources& resources) {
  return fit_watched(Communicator(comm), train, options, resources, {});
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
