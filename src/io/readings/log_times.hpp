#pragma once

#include "io/readings/row_steps.hpp"

namespace tqdeim::io {

/// Whether the logs are one record of dated rows. Numbers of samples beside the dates count, unless
/// a sample goes on in another log or its number is used again.
bool are_one_record(std::span<const Log> logs, const ReadingTarget& model);

/// Places rows by their samples and times, or by their dates. Bare numbers and times of day can
/// wrap at midnight, so those rows keep their order.
RowSteps place_rows(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings);

/// Lets times of day go on beyond midnight.
std::vector<double> unwrapped_times(const Log& log);

/// The steps of its longest sample, with those that its times skip, for a model that takes any.
Index own_length(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings);

}  // namespace tqdeim::io
