#include "io/results/json.hpp"

#include <cmath>

#include "core/grid.hpp"
#include "core/sizes.hpp"
#include "method/data/channels.hpp"
#include "method/estimators/coupled/coupled.hpp"
#include "method/estimators/network/network.hpp"
#include "method/estimators/wiener/wiener.hpp"
#include "method/estimators/window/window.hpp"
#include "method/options/option_table.hpp"

namespace tqdeim::io {
namespace {

std::optional<double> number_in(const Json& json, const char* key) {
  return json.at(key).is_null() ? std::nullopt : std::optional(json.at(key).get<double>());
}

Json trial_json(const Trial& trial) {
  return {{"estimator", trial.estimator},
          {"sensors", trial.sensors},
          {"folds", trial.folds},
          {"rms_error", trial.rms_error},
          {"relative_error", trial.relative_error}};
}

Trial trial_in(const Json& json) {
  return {json.at("estimator").get<std::string>(), json.at("sensors").get<Index>(),
          json.at("folds").get<Index>(), number_in(json, "rms_error").value_or(HUGE_VAL),
          number_in(json, "relative_error").value_or(HUGE_VAL)};
}

Json validation_json(const Validation& validation) {
  Json json{{"chosen", trial_json(validation.chosen)},
            {"reason", validation.reason},
            {"rms_variation", validation.rms_variation},
            {"rms_baseline", or_null(validation.rms_baseline)},
            {"families", Json::array()},
            {"curve", Json::array()}};
  for (const Trial& trial : validation.families) json["families"].push_back(trial_json(trial));
  for (const Trial& trial : validation.curve) json["curve"].push_back(trial_json(trial));
  return json;
}

Validation validation_in(const Json& json) {
  Validation validation{.chosen = trial_in(json.at("chosen")),
                        .rms_variation = json.at("rms_variation").get<double>(),
                        .reason = json.at("reason").get<std::string>()};
  if (json.contains("rms_baseline")) validation.rms_baseline = number_in(json, "rms_baseline");
  for (const Json& trial : json.at("families")) validation.families.push_back(trial_in(trial));
  for (const Json& trial : json.at("curve")) validation.curve.push_back(trial_in(trial));
  return validation;
}

template <class T>
Json value_json(const T& value) {
  if constexpr (std::is_enum_v<T> || std::is_same_v<T, ErrorTarget>) {
    return name_of(value);
  } else if constexpr (requires { value.has_value(); }) {
    return value ? value_json(*value) : Json();
  } else if constexpr (std::ranges::range<T> && !std::is_same_v<T, std::string>) {
    return {{"entries", value.size()}};
  } else {
    return value;
  }
}

template <class Owner>
Json options_json(const Owner& owner) {
  Json json;
  for_each_option(
      owner, [&](const Option& row, const auto& value) { json[row.name] = value_json(value); });
  return json;
}

Json values_json(const ValueErrors& errors) {
  Json json{{"rms_error", errors.rms_error},
            {"max_error", errors.max_error},
            {"rms_variation", errors.rms_variation},
            {"rms_baseline", or_null(errors.rms_baseline)},
            {"rms_error_unsensed", errors.rms_error_unsensed},
            {"rms_baseline_unsensed", or_null(errors.rms_baseline_unsensed)},
            {"coverage", or_null(errors.coverage)},
            {"mean_width", or_null(errors.mean_width)}};
  if (errors.rms_persistence) json["rms_persistence"] = *errors.rms_persistence;
  return json;
}

Json errors_json(const ValueErrors& all, std::span<const ValueErrors> variables,
                 const Labels& labels) {
  Json json = values_json(all);
  const std::vector<std::string> names = variable_names(labels);
  for (std::size_t i = 0; i < names.size(); ++i)
    json["variables"][names[i].empty() ? "field" : names[i]] = values_json(variables[i]);
  return json;
}

}  // namespace

Json json_of(const Inputs& inputs) { return options_json(inputs); }

Json json_of(const FitOptions& options) {
  Json json = options_json(options);
  json.erase("noise_levels");
  if (!options.noise_levels.empty()) json["noise"] = options.noise_levels;
  if (!options.sites.empty())
    json["sites"]["entries"] = options.sites[0].numbers.size() + options.sites[0].texts.size();
  return json;
}

Json json_of(const ModelSummary& summary) {
  Json candidates = Json::array();
  for (const Candidate& candidate : summary.candidates) {
    candidates.push_back(settings_json(candidate.settings));
    candidates.back()["score"] = candidate.score;
  }
  return {{"method", name_of(summary.method)},
          {"estimator", summary.estimator},
          {"space", count_places(summary)},
          {"samples", summary.shape.samples},
          {"times", summary.shape.times},
          {"complex", summary.shape.complex},
          {"modes", summary.modes},
          {"sensors", summary.sensors},
          {"masked_places", summary.masked_places},
          {"nonnegative", summary.nonnegative},
          {"noise", summary.noise},
          {"singular_values", summary.singular_values},
          {"amplification", or_null(summary.amplification)},
          {"truncation_estimate", or_null(summary.truncation_estimate)},
          {"log10_a_priori_estimate", or_null(summary.log10_a_priori_estimate)},
          {"training_error", or_null(summary.training_error)},
          {"training_projection_error", or_null(summary.training_projection_error)},
          {"wiener", summary.wiener ? settings_json(*summary.wiener) : Json()},
          {"candidates", candidates},
          {"variables", summary.variables},
          {"observed", summary.observed},
          {"weighted", summary.weighted},
          {"filled_values", summary.filled_values},
          {"fill_error", or_null(summary.fill_error)},
          {"coupled", summary.coupled ? settings_json(*summary.coupled) : Json()},
          {"window", summary.window ? settings_json(*summary.window) : Json()},
          {"window_share", or_null(summary.window_share)},
          {"network", summary.network ? settings_json(*summary.network) : Json()},
          {"validated_rms_error", or_null(summary.validated_rms_error)},
          {"validation", summary.validation ? validation_json(*summary.validation) : Json()},
          {"sites", summary.sites},
          {"known", summary.known},
          {"estimates", summary.estimates},
          {"estimate_errors", summary.estimate_errors},
          {"noise_levels", summary.noise_levels},
          {"cost", or_null(summary.cost)},
          {"kept", summary.kept},
          {"unequal_runs", summary.unequal_runs},
          {"ahead", summary.ahead},
          {"forecast_errors", summary.forecast_errors},
          {"warnings", summary.warnings},
          {"seconds",
           {{"prepare", summary.seconds.prepare},
            {"read", summary.seconds.read},
            {"svd", summary.seconds.svd},
            {"sensors", summary.seconds.sensors},
            {"estimator", summary.seconds.estimator},
            {"validation", summary.seconds.validation},
            {"calibration", summary.seconds.calibration}}}};
}

ModelSummary summary_in(const Json& json) {
  ModelSummary summary;
  summary.method = method_named(json.at("method").get<std::string>());
  json.at("space").get_to(summary.shape.space);
  json.at("samples").get_to(summary.shape.samples);
  json.at("times").get_to(summary.shape.times);
  json.at("complex").get_to(summary.shape.complex);
  json.at("modes").get_to(summary.modes);
  json.at("sensors").get_to(summary.sensors);
  json.at("masked_places").get_to(summary.masked_places);
  json.at("nonnegative").get_to(summary.nonnegative);
  json.at("noise").get_to(summary.noise);
  json.at("singular_values").get_to(summary.singular_values);
  summary.amplification = number_in(json, "amplification");
  summary.truncation_estimate = number_in(json, "truncation_estimate");
  summary.log10_a_priori_estimate = number_in(json, "log10_a_priori_estimate");
  summary.training_error = number_in(json, "training_error");
  summary.training_projection_error = number_in(json, "training_projection_error");
  for (const Json& candidate : json.at("candidates")) {
    summary.candidates.push_back(
        {wiener_settings_in(candidate), number_in(candidate, "score").value_or(HUGE_VAL)});
  }
  json.at("warnings").get_to(summary.warnings);
  const Json& seconds = json.at("seconds");
  summary.seconds = {seconds.at("read").get<double>(),    seconds.at("svd").get<double>(),
                     seconds.at("sensors").get<double>(), seconds.at("estimator").get<double>(),
                     seconds.value("prepare", 0.0),       seconds.value("validation", 0.0),
                     seconds.value("calibration", 0.0)};
  if (!json.value("validation", Json()).is_null()) {
    summary.validated_rms_error = number_in(json, "validated_rms_error");
    summary.validation = validation_in(json.at("validation"));
  }
  // Format 1 ends here.
  if (!json.contains("observed")) return summary;
  json.at("variables").get_to(summary.variables);
  if (json.contains("sites")) {
    summary.sites = count_in(json, "sites", 0);
    summary.known = count_in(json, "known", 0);
    summary.estimates = count_in(json, "estimates", 0);
    summary.shape.space = std::min(summary.shape.space, unlimited / 2) + summary.sites +
                          summary.known + summary.estimates;
    for (const Json& each : json.at("estimate_errors"))
      summary.estimate_errors.push_back(each.is_null() ? NAN : each.get<double>());
    json.at("noise_levels").get_to(summary.noise_levels);
    summary.cost = number_in(json, "cost");
    json.at("kept").get_to(summary.kept);
    json.at("unequal_runs").get_to(summary.unequal_runs);
  }
  summary.ahead = json.value("ahead", std::vector<Index>());
  for (const Json& each : json.value("forecast_errors", Json::array()))
    summary.forecast_errors.push_back(each.is_null() ? NAN : each.get<double>());
  summary.shape.space = product(std::array{summary.shape.space, summary.variables});
  json.at("observed").get_to(summary.observed);
  json.at("weighted").get_to(summary.weighted);
  json.at("filled_values").get_to(summary.filled_values);
  summary.fill_error = number_in(json, "fill_error");
  return summary;
}

Json json_of_quantities_and_times(const Labels& labels) {
  Json quantities = Json::array();
  for (const Quantity& each : labels.variables)
    quantities.push_back({{"name", each.name},
                          {"units", each.units},
                          {"long_name", each.long_name},
                          {"standard_name", each.standard_name},
                          {"vector", each.vector}});
  const Clock& clock = labels.clock;
  Json reading = json_of(labels.reading);
  for (const char* key : {"samples", "coordinates", "resample", "strict", "known", "estimate"})
    reading.erase(key);
  reading["variables"] = labels.reading.names;
  const auto series_json = [](std::span<const Series> all) {
    Json json = Json::array();
    for (const Series& each : all)
      json.push_back({{"name", each.what.name},
                      {"units", each.what.units},
                      {"least", each.least},
                      {"most", each.most}});
    return json;
  };
  return {{"quantities", quantities},
          {"known_inputs", series_json(labels.known)},
          {"estimated", series_json(labels.estimates)},
          {"clock",
           {{"calendar", name_of(clock.calendar)},
            {"units", clock.units},
            {"start", clock.start},
            {"step", clock.step},
            {"months", clock.months},
            {"cycle", clock.cycle},
            {"offsets", clock.offsets},
            {"zoned", value_json(clock.zoned)}}},
          {"reading", reading}};
}

Json json_of(std::span<const Alarm> alarms) {
  Json all = Json::array();
  for (const Alarm& each : alarms) {
    all.push_back({{"sample", each.sample},
                   {"first", each.first},
                   {"last", each.last},
                   {"kind", name_of(each.kind)},
                   {"sensor", or_null(each.sensor)}});
  }
  return all;
}

Json json_of(const Evaluation& evaluation, const Labels& labels) {
  Json json = errors_json(evaluation.values, evaluation.variables, labels);
  for (const auto& [ahead, values, variables] : evaluation.forecasts)
    json["forecasts"]
        .emplace_back(Json{{"ahead", ahead}})
        .update(errors_json(values, variables, labels));
  for (std::size_t i = 0; i < evaluation.estimates.size(); ++i) {
    if (const auto& errors = evaluation.estimates[i])
      json["estimates"][labels.estimates[i].what.name] = values_json(*errors);
  }
  Json samples = Json::array();
  for (const SampleErrors& sample : evaluation.samples) {
    samples.push_back({{"error", sample.error},
                       {"projection_error", or_null(sample.projection_error)},
                       {"bound", or_null(sample.bound)},
                       {"norm", sample.norm},
                       {"frobenius_error", sample.frobenius_error},
                       {"frobenius_norm", sample.frobenius_norm}});
  }
  json.update(
      Json{{"mean_error", evaluation.mean_error},
           {"mean_relative_error", or_null(evaluation.mean_relative_error)},
           {"mean_relative_frobenius_error", or_null(evaluation.mean_relative_frobenius_error)},
           {"interval", evaluation.interval > 0 ? Json(evaluation.interval) : Json()},
           {"alarms", json_of(evaluation.alarms)},
           {"samples", samples}});
  return json;
}

std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace tqdeim::io
