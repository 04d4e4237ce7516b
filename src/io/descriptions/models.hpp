#pragma once

#include "io/results/json.hpp"
#include "tqdeim/io/descriptions.hpp"

namespace tqdeim::io {

std::string model_text(const ModelSummary& summary, const Labels& labels,
                       const Spelling& spelling = as_flag);
/// The summary, with the labels and where the sensors are.
Json model_json(const ModelSummary& summary, const Labels& labels);

}  // namespace tqdeim::io
