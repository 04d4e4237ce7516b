#pragma once

#include "io/results/json.hpp"

/// What the command and the Python module tell their users of a model.
namespace tqdeim::io {

/// One line, without the control characters that a file's name or content could bring.
std::string one_line(std::string_view text);
/// A line of a summary, with its label in a column.
std::string line(std::string_view label, std::string_view text);

std::string model_text(const ModelSummary& summary, const Labels& labels,
                       const Spelling& spelling = as_flag);
/// The summary, with the labels and where the sensors are.
Json model_json(const ModelSummary& summary, const Labels& labels);

/// `numbers` are those that the samples have in the inputs.
Json evaluation_json(const Evaluation& evaluation, const Model& model,
                     std::span<const Index> numbers);

}  // namespace tqdeim::io
