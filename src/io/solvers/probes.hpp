#pragma once

#include <string>
#include <vector>

namespace tqdeim::io {

/// Names of several files of the same probes, such as those of each field or of each restart,
/// become one name of their folder with those fields. Any other names stay as they are.
std::vector<std::string> probes_as_one(std::vector<std::string> names);

}  // namespace tqdeim::io
