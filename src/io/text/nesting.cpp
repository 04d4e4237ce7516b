#include "io/text/nesting.hpp"

#include <algorithm>

#include "core/failure.hpp"

namespace tqdeim::io {
namespace {

/// The length of the string that `text` starts with. TOML has them in one or three quotes of either
/// kind, and a backslash escapes only within double quotes.
std::size_t string_length(std::string_view text) {
  const char quote = text[0];
  const std::string end(text.starts_with(std::string(3, quote)) ? 3 : 1, quote);
  std::size_t i = end.size();
  while (i < text.size() && !text.substr(i).starts_with(end))
    i += quote == '"' && text[i] == '\\' ? 2 : 1;
  // Further quotes beside the closing three belong to the string.
  return std::min(end.size() == 3 ? text.find_first_not_of(quote, i) : i + 1, text.size());
}

}  // namespace

void check_nesting(std::string_view name, std::string_view text) {
  Index brackets = 0;
  Index parts = 1;
  while (!text.empty()) {
    const char letter = text[0];
    if (letter == '[' || letter == '{') ++brackets;
    if (letter == ']' || letter == '}') brackets = std::max<Index>(brackets - 1, 0);
    if (letter == '.') ++parts;
    if (letter == '=' || letter == ',' || letter == '\n') parts = 1;
    if (brackets > most_nesting || parts > most_nesting) refuse_nesting(name);
    text.remove_prefix(letter == '"' || letter == '\'' ? string_length(text)
                       : letter == '#'                 ? std::min(text.find('\n'), text.size())
                                                       : 1);
  }
}

void refuse_nesting(std::string_view name) {
  refuse(name, fmt::format("it is nested more than {} levels deep", most_nesting),
         "check that it is the right file");
}

}  // namespace tqdeim::io
