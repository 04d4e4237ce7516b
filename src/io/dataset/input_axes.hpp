#pragma once

#include "io/dataset/selection.hpp"
#include "io/formats/data_file.hpp"

/// Which variable of a file is meant, and what its axes are.
namespace tqdeim::io {

/// The variable named, or else `preferred`, or else the only one that looks like a tensor.
const Variable& choose_variable(const DataFile& file, const InputName& name,
                                std::string_view preferred);

/// The role of each axis, as the user counts them. `axes` is the text of --axes, or empty for the
/// default, which is refused where the axes' names speak against it.
std::vector<Role> choose_roles(const Variable& variable, std::string_view subject,
                               std::string_view axes);

}  // namespace tqdeim::io
