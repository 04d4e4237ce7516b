#include "tqdeim/method/fit.hpp"

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/stopwatch.hpp"
#include "core/units.hpp"
#include "linalg/dense.hpp"
#include "method/estimators/reading_gaps.hpp"
#include "method/fit_steps.hpp"
#include "method/method_table.hpp"
#include "method/noise_gain.hpp"
#include "method/prepare/inspecting_reader.hpp"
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
  for (const Coordinate& each : labels_of(train).auxiliary)
    form.push_back(to_double(std::ssize(each.numbers)));
  form.insert(form.end(), {to_double(count_variables(labels_of(train))),
                           to_double(std::ssize(labels_of(train).times)),
                           static_cast<double>(labels_of(train).reading.gaps)});
  comm.require_same(train.name() + ": its labels", form);
}

/// With a tolerance, the numbers of modes and sensors are known only from the singular values.
void settle_size(const Basis& basis, const Estimator& estimator, const Probe& probe,
                 FitOptions& options) {
  if (options.tolerance == 0) return;
  options.modes = Truncation{0, options.tolerance}.count(basis.svd.singular_values);
  if (options.sensors == 0)
    options.sensors = std::max(ceil_div(options.modes, probe.size()), std::ssize(options.keep));
  if (options.sensors * probe.size() < estimator.least_sensors(options.modes)) {
    refuse(option("tolerance"),
           fmt::format("it needs {} modes, more than ", options.modes) + option("sensors"),
           "raise one of them");
  }
}

/// What is known before the sensors are placed.
ModelSummary summary_of(const Basis& basis, const FitOptions& options, const Probe& probe) {
  ModelSummary summary{.method = options.method,
                       .shape = basis.shape,
                       .modes = options.modes,
                       .masked_places = basis.masked.count(),
                       .nonnegative = options.nonnegative,
                       .noise = options.noise,
                       .seconds = basis.seconds,
                       .variables = probe.variables,
                       .observed = probe.observed,
                       .weighted = !basis.data->scaling().weights().empty(),
                       .filled_values = basis.data->prepared().filled_values(),
                       .fill_error = basis.data->prepared().fill_error()};
  for (const double value : basis.svd.singular_values)
    summary.singular_values.push_back(basis.unit * value);
  return summary;
}

/// Those of the training data, without the times of its own samples.
Labels labels_to_keep(const Basis& basis) {
  Labels labels = basis.data->labels();
  if (labels.grid.empty()) labels.grid.push_back({basis.shape.space / count_variables(labels)});
  if (labels.clock.calendar != Calendar::none || std::ssize(labels.times) != basis.shape.times)
    labels.times = {};
  labels.reading.coordinates = "";
  labels.reading.strict = false;
  return labels;
}

/// Collective.
void warn_of_the_sensors(const Training& training, ModelData& model) {
  const std::vector<Index> rows = channel_rows(model.summary);
  std::vector<double> shares;
  for (const Index row : rows) shares.push_back(training.basis.data->prepared().filled_share(row));
  model.comm().max_each(shares);
  if (const auto most = std::ranges::max_element(shares); *most > 0.5) {
    model.warnings.push_back(fmt::format("{} has only {:.0f} % of its training values; ",
                                         channel_text(model, most - shares.begin()),
                                         100 * (1 - *most)) +
                             option("forbid") + " keeps sensors away from such places");
  }
  const auto unit_of = [&](Index variable) { return model.labels.variables[variable].units; };
  for (const Index other : std::span(training.probe.observed).subspan(1)) {
    const Index first = training.probe.observed[0];
    if (training.options.noise == 0 || same_units(unit_of(first), unit_of(other))) continue;
    model.warnings.push_back(
        option("noise", training.options.noise) +
        fmt::format(" is taken both in {} and in {}", unit_of(first), unit_of(other)));
    return;
  }
}

void warn_of_noise(double gain, ModelData& model) {
  // Models of measurements have gains below 1.
  if (gain < 10) return;
  model.warnings.push_back(fmt::format("the model takes its readings as exact, and magnifies their "
                                       "noise or rounding {:.0f} times; for real sensors pass ",
                                       gain) +
                           option("noise", "SIGMA"));
}

/// Collective.
Model prepare_and_validate(const Communicator& comm, RowSource& train, const PreparedFit& fit) {
  const Plan plan = make_plan(workload_of(comm, train), fit.request, fit.resources);
  return fit_by_validation(comm, prepare_data(comm, train, fit.request, plan, fit.resources),
                           fit.options, fit.resources);
}

}  // namespace

PreparedFit prepare_fit(const Communicator& comm, const RowSource& train, const FitOptions& options,
                        const Resources& resources) {
  PreparedFit fit{{}, resolve(comm, resources), {}};
  const Shape shape = train.shape();
  const Labels& labels = labels_of(train);
  require_same_labels(comm, train);
  check_source(comm, train);
  require_same_options(comm, options);
  comm.agree([&] {
    check_labels(train.name(), labels, shape);
    fit.options = complete_options(options, shape, labels);
  });
  fit.request = request_for({&fit.options, 1}, shape, labels);
  fit.options.weights = {};
  // The memory comes first: a header can claim more places than even a mask could hold.
  check_memory(workload_of(comm, train), fit.request, fit.resources);
  // The masked places are not known yet, so Placement checks its rules again later.
  Placement::check(fit.options, probe_for(options, labels), Mask(shape.space), shape.space,
                   fit.options.sensors > 0 ? fit.options.sensors : std::ssize(fit.options.keep));
  return fit;
}

// Algorithm 2 of the paper. The other methods put their own rules in the place of its three steps.
Model run_fit(const Communicator& comm, RowSource& train, const PreparedFit& fit,
              const SliceWatcher& watcher) {
  // 1. The t-SVD of the training data gives the basis U.
  Model model = is_validated(fit.options)
                    ? prepare_and_validate(comm, train, fit)
                    : fit_to_basis(learn_basis(comm, train, fit.request, fit.resources, watcher),
                                   fit.options, fit.resources);
  comm.agree([&] { refuse_if_strict(labels_of(train).reading.strict, model.data().warnings); });
  return model;
}

Model fit_to_basis(const Basis& basis, FitOptions options, const Resources& resources,
                   bool of_fold) {
  const linalg::SingleThreadedBlas one_thread;
  const MethodRow& method = row_of(options.method);
  const Probe probe = probe_for(options, basis.data->labels());
  settle_size(basis, *method.estimator, probe, options);
  std::vector<double> seen;
  std::any handed_over;
  const Training training{basis, options, probe, resources, seen, handed_over};
  ModelData model{summary_of(basis, options, probe),
                  method.estimator,
                  basis.layout(),
                  basis.masked,
                  labels_to_keep(basis),
                  basis.data->scaling()};
  Stopwatch clock;

  // 2. The pivoted QR of the first Fourier slice of U gives the sensors p.
  model.summary.sensors = method.place_sensors(training, model);
  model.summary.seconds.sensors = clock.lap();
  seen = read_rows(model.comm(), *basis.data, channel_rows(model.summary));

  // 3. D = U * U(p, :, :)^-1 gives the fields from the readings.
  method.estimator->fit(training, model);
  const std::vector<Complex> levels = basis.data->levels(model.comm(), channel_rows(model.summary));
  model.history = history_of(model, seen, levels);
  model.summary.seconds.estimator = clock.lap();

  const std::vector<double>& values = model.summary.singular_values;
  const Index modes = model.summary.modes;
  // The patterns after the last have not been learnt.
  if (modes < std::ssize(values) || !basis.patterns)
    model.summary.truncation_estimate = modes < std::ssize(values) ? values[modes] : 0;

  if (!of_fold && is_centred(basis.kind) && options.noise == 0)
    warn_of_noise(noise_gain(model, seen, levels), model);
  warn_of_the_sensors(training, model);
  model.warnings.insert(model.warnings.begin(), basis.warnings.begin(), basis.warnings.end());
  model.summary.warnings = texts_of(model.warnings);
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
