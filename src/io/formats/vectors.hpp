#pragma once

#include "io/formats/data_file.hpp"

/// A vector is a variable for each component.
namespace tqdeim::io {

/// "u_x", "u_y" and "u_z" for two or three components, and "u_0", "u_1" and so on for more.
std::string component_name(const std::string& vector, Index component, Index components);

/// One column of a (place, component) array as a snapshot. `whole` is examined, and can reopen.
Variable column_of(Variable whole, Index column);

}  // namespace tqdeim::io
