#pragma once

#include <string_view>

namespace tqdeim {

/// Whether two texts may name one unit, as "m/s", "m s-1" and "metres per second" do, or "degC" and
/// "Celsius". An empty text says nothing, and so agrees with any.
bool same_units(std::string_view a, std::string_view b);

}  // namespace tqdeim
