#pragma once

#include <string>
#include <string_view>

namespace tqdeim {

/// Whether two texts may name one unit, as "m/s", "m s-1" and "metres per second" do, or "degC" and
/// "Celsius". An empty text says nothing, and so agrees with any.
bool same_units(std::string_view a, std::string_view b);

/// "depth (m)", for an axis or a heading. CF's degrees_north and degrees_east become °N and °E.
std::string with_units(const std::string& name, const std::string& units);

}  // namespace tqdeim
