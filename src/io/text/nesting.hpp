#pragma once

#include <string_view>

#include "tqdeim/core/types.hpp"

namespace tqdeim::io {

/// Our own files nest five deep. The libraries for TOML and JSON recurse, and overflow their stack
/// at some ten thousand.
constexpr Index most_nesting = 64;

/// Refuses TOML or JSON with more than that many open brackets, or parts in one dotted key.
void check_nesting(std::string_view name, std::string_view text);
[[noreturn]] void refuse_nesting(std::string_view name);

}  // namespace tqdeim::io
