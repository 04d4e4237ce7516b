#pragma once

#include <vector>

#include "tqdeim/core/rows.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// Refuses fields that do not fit the shape of a model. Not collective.
void check_shape(const ModelSummary& model, const RowSource& fields);

/// Refuses fields that have another grid, another shape or other rows than the model's. Returns
/// the doubts about their labels. Collective.
std::vector<Message> check_fields(const Model& model, const RowSource& fields);

/// The rows of readings that the known inputs of a `model` make, from those that are `given` with
/// the data `name`. Refuses one that is absent. Not collective.
std::vector<double> known_inputs(const Labels& model, std::span<const Series> given,
                                 const std::string& name, Index steps);
/// What the channels read of fields that have passed check_fields. Collective.
std::vector<double> read_channels(const ModelData& model, RowSource& fields);

}  // namespace tqdeim
