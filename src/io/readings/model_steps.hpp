#pragma once

#include "io/readings/row_steps.hpp"

/// A log's times set against those of the model's steps.
namespace tqdeim::io {

/// Brings a log onto the model's steps: if that is `asked`, or if its bare times span the model's
/// sample to within a step. Rows that are on those steps are only placed, and others are
/// interpolated. Returns whether it has done either.
bool bring_onto_steps(Log& log, const ReadingTarget& model, bool asked, Index memory,
                      std::vector<Message>& warnings);

/// For the bare times of samples of `steps` steps: warns of another step or start than the model's.
void warn_of_other_times(const std::string& name, std::span<const double> times,
                         const std::string& units, Index steps, const ReadingTarget& model,
                         std::vector<Message>& warnings);

}  // namespace tqdeim::io
