#pragma once

#include "io/readings/row_steps.hpp"

namespace tqdeim::io {

/// The readings in some logs, within `memory` bytes. Dated rows are pooled, whichever log has them,
/// and so are logs that each have only some sensors; any other has samples of its own. The result
/// starts with `warnings`. Not collective.
Readings readings_in(std::vector<Log> logs, const ReadingTarget& model, const Inputs& inputs,
                     Index memory, std::vector<Message> warnings);

}  // namespace tqdeim::io
