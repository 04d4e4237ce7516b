#pragma once

#include "io/readings/placing.hpp"
#include "io/text/text_table.hpp"

namespace tqdeim::io {

/// The readings in some tables, within `memory` bytes. Dated rows are pooled, whichever table has
/// them; any other table has samples of its own. `axes` is as for log_in. Not collective.
Readings readings_in(std::span<const TextTable> tables, const ReadingTarget& model,
                     std::string_view axes, Index memory);

}  // namespace tqdeim::io
