#pragma once

#include "tqdeim/core/words.hpp"

namespace tqdeim {

/// "depth (m)", for an axis or a heading. CF's degrees_north and degrees_east become °N and °E.
std::string with_units(const std::string& name, const std::string& units);

}  // namespace tqdeim
