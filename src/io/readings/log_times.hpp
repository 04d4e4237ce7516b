#pragma once

#include "io/readings/log_table.hpp"
#include "io/readings/placing.hpp"

namespace tqdeim::io {

/// Whether its rows have full dates, and no numbers of samples.
bool is_dated(const Log& log);

/// Places rows by their samples and times, or by their dates. Bare numbers and times of day can
/// wrap at midnight, so those rows keep their order.
Placing place_rows(const Log& log, const ReadingTarget& model, std::vector<Message>& warnings);

}  // namespace tqdeim::io
