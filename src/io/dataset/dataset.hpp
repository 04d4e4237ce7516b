#pragma once

#include "io/dataset/file_source.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim::io {

/// With the zone and the codes of a model's training data, where it has none of its own.
inline Inputs with_remembered(Inputs inputs, const Inputs& training) {
  if (inputs.timezone.empty()) inputs.timezone = training.timezone;
  if (inputs.missing.empty()) inputs.missing = training.missing;
  return inputs;
}

/// As open_fields, for a model of which only the summary and labels are at hand. Collective.
std::unique_ptr<Dataset> open_fields_like(const Communicator& comm, const ModelSummary& model,
                                          const Labels& labels, const Inputs& inputs,
                                          std::optional<Index> own_places = {});

}  // namespace tqdeim::io
