#include "io/results/json.hpp"

#include <cmath>

#include "method/option_table.hpp"

namespace tqdeim::io {
namespace {

Json settings_json(const WienerSettings& settings) {
  return {{"sampler", name_of(settings.sampler)},
          {"centre", settings.centre},
          {"pooling", settings.pooling},
          {"shrinkage", settings.shrinkage}};
}

WienerSettings settings_in(const Json& json) {
  return {sampler_named(json.at("sampler").get<std::string>()), json.at("centre").get<bool>(),
          json.at("pooling").get<double>(), json.at("shrinkage").get<double>()};
}

std::optional<double> number_in(const Json& json, const char* key) {
  return json.at(key).is_null() ? std::nullopt : std::optional(json.at(key).get<double>());
}

template <class T>
Json value_json(const T& value) {
  if constexpr (std::is_enum_v<T>) {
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

}  // namespace

Json json_of(const Inputs& inputs) { return options_json(inputs); }

Json json_of(const FitOptions& options) { return options_json(options); }

Json json_of(const ModelSummary& summary) {
  Json candidates = Json::array();
  for (const Candidate& candidate : summary.candidates) {
    candidates.push_back(settings_json(candidate.settings));
    candidates.back()["score"] = candidate.score;
  }
  return {{"method", name_of(summary.method)},
          {"space", summary.shape.space},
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
          {"warnings", summary.warnings},
          {"seconds",
           {{"read", summary.seconds.read},
            {"svd", summary.seconds.svd},
            {"sensors", summary.seconds.sensors},
            {"estimator", summary.seconds.estimator}}}};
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
  if (!json.at("wiener").is_null()) summary.wiener = settings_in(json.at("wiener"));
  for (const Json& candidate : json.at("candidates")) {
    summary.candidates.push_back(
        {settings_in(candidate), number_in(candidate, "score").value_or(HUGE_VAL)});
  }
  json.at("warnings").get_to(summary.warnings);
  const Json& seconds = json.at("seconds");
  summary.seconds = {seconds.at("read").get<double>(), seconds.at("svd").get<double>(),
                     seconds.at("sensors").get<double>(), seconds.at("estimator").get<double>()};
  return summary;
}

Json json_of(const Evaluation& evaluation) {
  Json samples = Json::array();
  for (const SampleErrors& sample : evaluation.samples) {
    samples.push_back({{"error", sample.error},
                       {"projection_error", or_null(sample.projection_error)},
                       {"bound", or_null(sample.bound)},
                       {"norm", sample.norm},
                       {"frobenius_error", sample.frobenius_error},
                       {"frobenius_norm", sample.frobenius_norm}});
  }
  return {{"mean_error", evaluation.mean_error},
          {"mean_relative_error", or_null(evaluation.mean_relative_error)},
          {"mean_relative_frobenius_error", or_null(evaluation.mean_relative_frobenius_error)},
          {"samples", samples}};
}

std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace tqdeim::io
