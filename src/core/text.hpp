#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
void replace_all(std::string& text, std::string_view from, std::string_view to);

/// For HTML and XML, also within an attribute.
std::string escaped(std::string_view text);
/// A number with 1e-5 and 1e6 in the place of 1e-05 and 1e+06.
std::string with_short_exponent(std::string number);

/// Whether a word, in any case, is one of `words`, each of which stands between spaces.
bool is_among(std::string_view word, std::string_view words);
/// The trimmed pieces between separators; one piece where there is none.
std::vector<std::string> split(std::string_view text, char separator);
std::string join(std::span<const std::string> words, std::string_view separator = ", ");
std::string join(std::span<const Index> numbers, std::string_view separator = ", ");
/// Each with the fewest digits that give it back.
std::string join(std::span<const double> numbers, char separator);
/// "a, b or c".
std::string either(std::span<const std::string> words);
/// "a, b, c", and beyond `most` of them " and more".
std::string first_few(std::span<const std::string> words, Index most = 12);
/// "1 sensor", "2 sensors".
std::string counted(Index count, std::string_view noun);
/// "1.5 GiB".
std::string bytes_text(double bytes);

/// The number that the whole text spells, whatever the locale.
std::optional<double> parse_number(std::string_view text);
/// As parse_number, where a number beyond the range of a double is infinite or zero.
std::optional<double> parse_real(std::string_view text);
/// As parse_number, where the value is whole: "3" and "3.0e+00" are both 3.
std::optional<Index> parse_whole(std::string_view text);
/// "128MiB", "4G" or plain bytes. A bare letter is a power of 1024, as in SLURM; "MB" is 10^6.
std::optional<Index> parse_bytes(std::string_view text);

/// What to do about a word that is none of `known`: names the nearest, then all of them.
std::string suggest(std::string_view word, std::span<const std::string> known);

}  // namespace tqdeim
