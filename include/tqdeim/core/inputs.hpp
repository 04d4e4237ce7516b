#pragma once

#include <string>
#include <vector>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// Which data to read, and how: the input options of the commands, under the same names.
/// docs/inputs.md has the formats and rules.
struct Inputs {
  /// Each is FILE or FILE:VARIABLE. Several are joined as samples.
  std::vector<std::string> names{};
  /// The role of each stored axis, as "time,space,space". Empty: (space..., sample, time).
  std::string axes{};
  /// If positive, a long time axis is cut into samples of this many steps.
  Index period = 0;
  /// The samples to use, as "0:20,23". Empty: all.
  std::string samples{};
};

}  // namespace tqdeim
