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

}  // namespace tqdeim
