#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tqdeim/core/words.hpp"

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
/// "a, b or c".
std::string either(std::span<const std::string> words);
/// "a, b, c", and beyond `most` of them " and more".
std::string first_few(std::span<const std::string> words, Index most = 12);
/// "1 sensor", "2 sensors".
std::string counted(Index count, std::string_view noun);
/// "1.5 GiB".
std::string bytes_text(double bytes);

/// As parse_number, where a number beyond the range of a double is infinite or zero.
std::optional<double> parse_real(std::string_view text);
/// The two sides of the "key=value" of a --set.
std::pair<std::string, std::string> split_assignment(const std::string& text);

/// What stands between runs of these letters. They refer to `line`.
std::vector<std::string_view> words_of(std::string_view line, std::string_view between = " \t\r\n");

}  // namespace tqdeim
