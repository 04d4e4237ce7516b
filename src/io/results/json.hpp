#pragma once

#include <nlohmann/json.hpp>
#include <optional>

#include "tqdeim/core/inputs.hpp"
#include "tqdeim/method/evaluate.hpp"
#include "tqdeim/method/model.hpp"

/// Results as JSON, the same in model files, studies and the output of the commands.
namespace tqdeim::io {

using Json = nlohmann::ordered_json;

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

/// Each option by its name; null where it is left to the method. A list gives only its length.
Json json_of(const Inputs& inputs);
Json json_of(const FitOptions& options);

Json json_of(const ModelSummary& summary);
/// Without its view of the estimator, which that gives.
ModelSummary summary_in(const Json& json);
/// The keys "quantities", "known_inputs", "estimated", "clock" and "reading".
Json json_of_quantities_and_times(const Labels& labels);

Json json_of(std::span<const Alarm> alarms);
/// `labels` are the model's.
Json json_of(const Evaluation& evaluation, const Labels& labels);

/// Bytes that are no UTF-8, as a file name can have them, are replaced.
std::string dump(const Json& json, int indent = 2);

}  // namespace tqdeim::io
