#include "method/fitting/fitting.hpp"

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/space.hpp"
#include "linalg/real.hpp"
#include "method/apply/reading_gaps.hpp"
#include "method/apply/readings.hpp"
#include "method/estimators/blend.hpp"
#include "method/evaluation/usual_sample.hpp"

namespace tqdeim {
namespace {

/// With a tolerance, the numbers of modes and sensors are known only from the singular values.
void settle_size(const Basis& basis, const Recipe& recipe, const Probe& probe,
                 FitOptions& options) {
  options.modes = std::min(options.modes, recipe.most_modes(basis.shape));
  if (options.tolerance == 0) return;
  options.modes = Truncation{0, options.tolerance}.count(basis.svd.singular_values);
  if (options.sensors == 0)
    options.sensors = std::max(probe.sensors_for(options.modes), std::ssize(options.keep));
  if (probe.channels(options.sensors) < recipe.least_sensors(options.modes)) {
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
  const Labels& labels = basis.data->labels();
  summary.sites = count_sites(labels);
  summary.known = std::ssize(labels.known);
  summary.estimates = std::ssize(labels.estimates);
  if (!options.noise_levels.empty()) summary.noise_levels = probe.levels;
  summary.kept = std::ssize(options.keep);
  summary.unequal_runs = !labels.lengths.empty();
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
  labels.reading.known = labels.reading.estimate = "";
  labels.mesh_facts = nullptr;
  labels.lengths = {};
  for (std::vector<Series>* all : {&labels.known, &labels.estimates}) {
    for (Series& each : *all) {
      std::vector<double> values = std::exchange(each.values, {});
      std::erase_if(values, [](double value) { return std::isnan(value); });
      if (!values.empty())
        each = {each.what, {}, std::ranges::min(values), std::ranges::max(values)};
    }
  }
  return labels;
}

/// Of two sensors that never read at the same time. Collective.
void warn_of_strangers(const Training& training, ModelData& model) {
  const PreparedSource& data = training.basis.data->prepared();
  if (data.filled_values() == 0) return;
  std::vector<double> known = read_rows(model.comm(), data.given(), training.rows);
  for (double& value : known) value = std::isnan(value) ? 0 : 1;
  const Index width = data.shape().doubles_per_row();
  const ConstRealView rows{known.data(), std::ssize(training.rows), width, width};
  const RealMatrix together = linalg::product(rows, linalg::Op::plain, rows, linalg::Op::adjoint);
  const auto found = std::ranges::find(together.values(), 0.0);
  if (found == together.values().end()) return;
  const Index position = found - together.values().begin();
  model.warnings.emplace_back(fmt::format(
      "{} and {} never have training values at the same time, so the fill has only guessed how "
      "they go together, and the error on new data can be far larger than expected",
      channel_text(model, position / rows.rows), channel_text(model, position % rows.rows)));
}

/// Collective.
void warn_of_the_sensors(const Training& training, ModelData& model) {
  std::vector<double> shares;
  for (const Index row : training.rows)
    shares.push_back(training.basis.data->prepared().filled_share(row));
  model.comm().max_each(shares);
  if (const auto most = std::ranges::max_element(shares); *most > 0.5) {
    model.warnings.push_back(fmt::format("{} has only {:.0f} % of its training values; ",
                                         channel_text(model, most - shares.begin()),
                                         100 * (1 - *most)) +
                             option("forbid") + " keeps sensors away from such places");
  }
  warn_of_strangers(training, model);
  for (Index site = 0; site < model.summary.sites; ++site) {
    if (!model.masked.has(training.probe.row(training.probe.first + site, 0))) continue;
    model.warnings.emplace_back(sensor_name(model.labels, site) +
                                " lies where the data has no values, so it gets no sensor");
    break;
  }
  if (const std::string& length = training.options.min_distance;
      !length.empty() && Spacing(labels_of_sensors(model.labels), 0, length).assumes_metres) {
    model.warnings.push_back("the coordinates have no unit, and are taken as metres for " +
                             option("min_distance", length));
  }
  if (!training.faintness().empty() && recipe_of(training.options.method).interpolates() &&
      std::ssize(training.rows) > model.summary.modes) {
    model.warnings.push_back(
        "a sensor is at a place of next to no weight, which a least-squares fit ignores; " +
        option("method", "best") + " uses it");
  }
  const auto unit_of = [&](Index variable) { return model.labels.variables[variable].units; };
  for (const Index other : std::span(training.probe.observed).subspan(1)) {
    const Index first = training.probe.observed[0];
    if (training.options.noise == 0 || !training.options.noise_levels.empty() ||
        same_units(unit_of(first), unit_of(other)))
      continue;
    model.warnings.push_back(
        option("noise", training.options.noise) +
        fmt::format(" is taken both in {} and in {}; give each its own, as NAME=LEVEL,NAME=LEVEL",
                    unit_of(first), unit_of(other)));
    return;
  }
}

}  // namespace

std::pair<double, double> model_bytes_of(const FitOptions& fit, Shape shape, const Labels& labels,
                                         double workers) {
  const auto bytes = [&](double rows) {
    return recipe_of(fit.method)
        .footprint({rows, to_double(linalg::frequencies_of(shape).count()),
                    to_double(fit.tolerance > 0 ? usual_patterns : fit.modes),
                    to_double(probe_for(fit, labels, shape.space).channels(fit.sensors)),
                    to_double(shape.samples), to_double(shape.times), shape.complex ? 2.0 : 1.0,
                    workers})
        .model;
  };
  return {bytes(0), bytes(1) - bytes(0)};
}

BasisRequest shared_request(BasisKind kind, std::span<const FitOptions> fits, Shape shape,
                            const Labels& labels) {
  BasisRequest request{.kind = kind,
                       .weights = fits[0].weights,
                       .gaps = fits[0].gaps,
                       .variables = count_variables(labels),
                       .label_bytes = bytes_of(labels)};
  // The last rank holds the rows of the sites, and every rank the Rules.
  request.beside = to_double(count_sites(labels) * request.variables) *
                   to_double(shape.doubles_per_row()) * real_bytes;
  if (std::ranges::any_of(fits, [](const FitOptions& fit) {
        return !fit.min_distance.empty() || !fit.quota.empty() || fit.budget > 0;
      }))
    request.beside += 5 * real_bytes * to_double(shape.space / request.variables);
  const double for_sensors = request.beside;
  for (const FitOptions& fit : fits) {
    if (const double leads = to_double(std::ssize(leads_of(fit))); leads > 0) {
      // The ranks are not known yet, and a network grows with them up to a limit.
      const auto [all, of_a_row] = model_bytes_of(fit, shape, labels, 1e6);
      request.beside = std::max(request.beside, for_sensors + leads * all);
      request.beside_each_row =
          std::max(request.beside_each_row, leads * of_a_row + usual_bytes(shape));
    }
    Truncation& truncation = request.truncation;
    // Patterns are all learnt at once, and a tolerance only picks from them.
    const bool picks = request.kind == BasisKind::patterns && fit.tolerance > 0;
    truncation.modes = std::max(truncation.modes, picks ? usual_patterns : fit.modes);
    if (fit.tolerance > 0 && (truncation.tolerance == 0 || fit.tolerance < truncation.tolerance))
      truncation.tolerance = fit.tolerance;
    request.sensors =
        std::max(request.sensors, probe_for(fit, labels, shape.space).channels(fit.sensors));
    if (recipe_of(fit.method).interpolates()) {
      request.least_samples = std::max(request.least_samples, fit.modes + 1);
      request.interpolated = true;
    }
    request.estimators.insert(recipe_of(fit.method).footprint);
  }
  return request;
}

Draft draft_of(const Basis& basis, FitOptions options, const Resources& resources, Aim aim) {
  const linalg::SingleThreadedBlas one_thread;
  const Recipe& recipe = recipe_of(options.method);
  const Probe probe = probe_for(options, basis.data->labels(), basis.shape.space);
  settle_size(basis, recipe, probe, options);
  // A channel that reads nothing can fix no mode.
  const Index idle = std::ranges::count_if(probe.observed, [&](Index variable) {
    return std::ranges::count(basis.data->prepared().vanishing(), variable) > 0;
  });
  if (recipe.interpolates() && idle > 0 && idle < probe.size())
    options.modes =
        std::min(options.modes, probe.channels(options.sensors) - idle * options.sensors);
  Training training{basis,          options, resources, probe, summary_of(basis, options, probe),
                    basis.warnings, aim};
  const Fitted fitted = recipe.fit(training);

  Draft draft{{training.summary, fitted, basis.layout(), basis.masked, labels_to_keep(basis),
               basis.data->scaling()}};
  ModelData& model = draft.model;
  ModelSummary& summary = model.summary;
  model.lead = aim.lead;
  show_estimator(*fitted, summary);
  for (const Index sensor : options.cost.empty() ? std::vector<Index>() : summary.sensors)
    summary.cost = summary.cost.value_or(0) + options.cost[sensor];
  model.history = history_of(model, training.seen, training.levels);
  model.expected_error = std::move(training.expected_error);
  model.warnings = std::move(training.warnings);
  summary.seconds.estimator = training.clock.lap();
  // Without a period, readings may start at any time of the day.
  if (summary.recall && summary.recall->period == 0 && model.labels.clock.offsets.empty())
    model.labels.clock.cycle = 0;
  // The patterns after the last have not been learnt.
  const std::vector<double>& values = summary.singular_values;
  if (summary.modes < std::ssize(values) || !basis.patterns)
    summary.truncation_estimate = summary.modes < std::ssize(values) ? values[summary.modes] : 0;
  warn_of_the_sensors(training, model);
  if (is_centred(basis.kind) && options.noise == 0) draft.example = example_of(training, model);
  return draft;
}

void add_forecasts(ModelData& model, std::vector<Index> leads, Forecasts forecasts) {
  model.summary.ahead = std::move(leads);
  show_forecasts(forecasts, model.summary);
  model.forecasts = std::make_shared<const Forecasts>(std::move(forecasts));
}

void fit_forecasts(ModelData& model, const Basis& basis, FitOptions options,
                   const Resources& resources) {
  const std::vector<Index> leads = leads_of(options);
  if (leads.empty()) return;
  const Stopwatch clock;
  options.keep = model.summary.sensors;
  options.sensors = std::ssize(options.keep);
  Forecasts forecasts;
  for (const Index lead : leads) {
    Resources own = resources;
    if (resources.progress)
      own.progress = [&](std::string_view, double done) {
        resources.progress("forecasts", (to_double(std::ssize(forecasts.estimators)) + done) /
                                            to_double(std::ssize(leads)));
      };
    forecasts.estimators.push_back(draft_of(basis, options, own, {lead}).model.fitted);
  }
  forecasts.usual = baseline_of(model.comm(), basis.data->prepared().given(), model.scaling).usual;
  add_forecasts(model, leads, std::move(forecasts));
  model.summary.seconds.estimator += clock.seconds();
}

Draft blended(const Draft& first, const Draft& second, double share) {
  // A causal part has no history, and only a short example.
  Draft both = first.model.summary.recall ? second : first;
  ModelData& model = both.model;
  ModelSummary& summary = model.summary;
  const ModelData& last = second.model;
  model.fitted = blend_of({{first.model.fitted, 1 - share}, {last.fitted, share}});
  summary.singular_values = last.summary.singular_values;
  summary.truncation_estimate = last.summary.truncation_estimate;
  // They describe the errors of one part alone.
  summary.amplification = summary.log10_a_priori_estimate = std::nullopt;
  summary.training_error = summary.training_projection_error = std::nullopt;
  show_estimator(*model.fitted, summary);
  model.warnings = first.model.warnings;
  for (const Message& warning : last.warnings) {
    if (std::ranges::count(model.warnings, warning) == 0) model.warnings.push_back(warning);
  }
  return both;
}

Model finished(Draft draft) {
  // Models of measurements have gains below 1.
  if (const double gain = draft.gain(); gain >= 10) {
    draft.model.warnings.push_back(
        fmt::format("the model takes its readings as exact, and magnifies their noise or rounding "
                    "{:.0f} times; for real sensors pass ",
                    gain) +
        option("noise", "SIGMA"));
  }
  return model_of(std::move(draft.model));
}

}  // namespace tqdeim
