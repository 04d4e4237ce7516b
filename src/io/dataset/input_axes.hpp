#pragma once

#include "io/dataset/doubts.hpp"
#include "io/dataset/selection.hpp"
#include "io/formats/data_file.hpp"

namespace tqdeim::io {

/// For the few names that leave no doubt.
std::optional<Role> role_by_name(const std::string& name);

/// The role of each axis of a variable, as the user counts them: from `inputs.axes`, or from the
/// axes' names and attributes where those settle it, or else (space..., sample, time). Names that
/// speak against that and settle nothing are refused, with the options to choose from.
std::vector<Role> choose_roles(const DataFile& file, const Variable& variable,
                               const std::string& subject, const Inputs& inputs, Doubts& doubts);

}  // namespace tqdeim::io
