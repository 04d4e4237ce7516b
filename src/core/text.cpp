#include "core/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <memory>
#include <numeric>

#include "core/failure.hpp"

namespace tqdeim {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string_view trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const auto first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  std::string result;
  std::size_t done = 0;
  for (auto found = text.find(from); found != std::string::npos; found = text.find(from, done)) {
    result.append(text, done, found - done).append(to);
    done = found + from.size();
  }
  text = result.append(text, done);
}

std::string escaped(std::string_view text) {
  std::string markup(text);
  replace_all(markup, "&", "&amp;");
  replace_all(markup, "<", "&lt;");
  replace_all(markup, ">", "&gt;");
  replace_all(markup, "\"", "&quot;");
  return markup;
}

std::string with_short_exponent(std::string number) {
  replace_all(number, "e-0", "e-");
  replace_all(number, "e+0", "e");
  replace_all(number, "e+", "e");
  return number;
}

bool is_among(std::string_view word, std::string_view words) {
  return word.find(' ') == std::string_view::npos &&
         words.find(" " + lower_case(word) + " ") != std::string_view::npos;
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  while (true) {
    const auto end = text.find(separator);
    pieces.emplace_back(trim(text.substr(0, end)));
    if (end == std::string_view::npos) return pieces;
    text.remove_prefix(end + 1);
  }
}

std::string join(std::span<const std::string> words, std::string_view separator) {
  return fmt::format("{}", fmt::join(words, separator));
}

std::string join(std::span<const Index> numbers, std::string_view separator) {
  return fmt::format("{}", fmt::join(numbers, separator));
}

std::string either(std::span<const std::string> words) {
  if (words.size() < 2) return join(words);
  return join(words.first(words.size() - 1)) + " or " + words.back();
}

std::string first_few(std::span<const std::string> words, Index most) {
  const Index count = std::ssize(words);
  return join(words.first(std::min(most, count))) + (count > most ? " and more" : "");
}

std::string counted(Index count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string bytes_text(double bytes) {
  constexpr std::array units{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < units.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, unit > 0 && bytes < 100 ? 1 : 0, units.at(unit));
}

std::optional<double> parse_number(std::string_view text) {
  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const char* end = std::to_address(text.end());
  const auto result = std::from_chars(std::to_address(text.begin()), end, value);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
}

std::optional<double> parse_real(std::string_view text) {
  if (const auto number = parse_number(text)) return number;
  const std::size_t mark = text.find_first_of("eE");
  if (mark == std::string_view::npos) return std::nullopt;
  const auto digits = parse_number(text.substr(0, mark));
  const auto exponent = parse_whole(text.substr(mark + 1));
  if (!digits || !exponent || std::abs(*exponent) < 300) return std::nullopt;
  return std::copysign(*exponent > 0 ? HUGE_VAL : 0.0, *digits);
}

std::optional<Index> parse_whole(std::string_view text) {
  const auto value = parse_number(text);
  if (!value || std::floor(*value) != *value || std::abs(*value) > 0x1p53) return std::nullopt;
  return static_cast<Index>(*value);
}

std::optional<Index> parse_bytes(std::string_view text) {
  const std::string lower = lower_case(trim(text));
  const auto unit_start = std::min(lower.find_first_of("kmgtb"), lower.size());
  const std::string unit = lower.substr(unit_start);
  auto value = parse_number(lower.substr(0, unit_start));
  if (!value) return std::nullopt;
  if (!unit.empty() && unit != "b") {
    const auto power = std::string_view("kmgt").find(unit[0]);
    const std::string rest = unit.substr(1);
    if (power == std::string_view::npos || !(rest.empty() || rest == "ib" || rest == "b")) {
      return std::nullopt;
    }
    *value *= std::pow(rest == "b" ? 1000.0 : 1024.0, static_cast<double>(power + 1));
  }
  if (!(*value >= 1 && *value < 0x1p62)) return std::nullopt;
  return static_cast<Index>(*value);
}

std::string suggest(std::string_view word, std::span<const std::string> known) {
  if (known.empty()) return "leave it out";
  const auto nearest = std::ranges::min_element(
      known, {}, [&](const std::string& other) { return edit_distance(lower_case(word), other); });
  return fmt::format("did you mean '{}'? The choices are {}", *nearest, join(known));
}

std::pair<std::string, std::string> split_assignment(const std::string& text) {
  const auto sign = text.find('=');
  if (sign == std::string::npos || sign == 0)
    refuse("--set", fmt::format("'{}' is no assignment", text), "write key=value");
  return {std::string(trim(text.substr(0, sign))), std::string(trim(text.substr(sign + 1)))};
}

std::vector<std::string_view> words_of(std::string_view line, std::string_view between) {
  std::vector<std::string_view> words;
  for (std::size_t at = line.find_first_not_of(between); at != std::string_view::npos;) {
    const std::size_t end = std::min(line.find_first_of(between, at), line.size());
    words.push_back(line.substr(at, end - at));
    at = line.find_first_not_of(between, end);
  }
  return words;
}

}  // namespace tqdeim
