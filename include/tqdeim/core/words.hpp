#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "tqdeim/core/types.hpp"

/// What a front end needs to read its own words as the library reads them.
namespace tqdeim {

/// The number that the whole text spells, whatever the locale.
std::optional<double> parse_number(std::string_view text);
/// The same where it is whole: "3" and "3.0e+00" are both 3.
std::optional<Index> parse_whole(std::string_view text);
/// "128MiB", "4G" or plain bytes. A bare letter is a power of 1024, as in SLURM; "MB" is 10^6.
std::optional<Index> parse_bytes(std::string_view text);

/// What to do about a word that is none of `known`: names the nearest, then all of them.
std::string suggest(std::string_view word, std::span<const std::string> known);

/// Whether two texts may name one unit, as "m/s", "m s-1" and "metres per second" do, or "degC" and
/// "Celsius". An empty text says nothing, and so agrees with any.
bool same_units(std::string_view a, std::string_view b);

}  // namespace tqdeim
