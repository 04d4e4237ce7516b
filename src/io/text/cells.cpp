#include "io/text/cells.hpp"

#include <algorithm>
#include <cmath>

#include "core/dates.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

constexpr std::size_t nowhere = std::string_view::npos;

bool is_space(char letter) { return letter == ' ' || letter == '\t'; }

bool starts_with_digit(std::string_view text) {
  return !text.empty() && text[0] >= '0' && text[0] <= '9';
}

/// As the # of "Pump #1", "tap#2b", "Tag #," or "#3". `before` is the start of its cell.
bool numbers_a_name(std::string_view before, std::string_view after) {
  if (before.ends_with("  ") && !trim(before).empty()) return false;
  const std::string number = lower_case(after.substr(0, after.find_first_of(any_separator)));
  if (number.empty()) return !after.empty() && after[0] != ' ';
  return starts_with_digit(number) &&
         number.find_first_not_of("0123456789abcdefghijklmnopqrstuvwxyz") == nowhere;
}

/// Whether `rest` has just so many separators before its end, or before a later #.
bool can_add_cells(std::string_view rest, char separator, Index wanted) {
  Index count = 0;
  bool quoted = false;
  for (const char letter : rest.substr(1)) {
    if (letter == '"') quoted = !quoted;
    if (!quoted && letter == '#' && count == wanted) return true;
    count += !quoted && letter == separator ? 1 : 0;
  }
  return count == wanted;
}

/// For the # at `sign`, in the cell of this `number` from 1 that starts at `begin`.
bool starts_comment(std::string_view line, std::size_t begin, std::size_t sign, char separator,
                    Index number, Index width) {
  const std::string_view before = line.substr(begin, sign - begin);
  const std::string_view rest = line.substr(sign);
  if (!before.empty() && before.find_first_not_of('#') == nowhere) return false;
  if (trim(before).empty() ? is_spreadsheet_error(rest) : !is_word(trim(before)))
    return !trim(before).empty();
  const bool numbers = numbers_a_name(before, rest.substr(1));
  const bool only = line.find('#') == line.rfind('#');
  if (separator == ' ')
    return !numbers || (before.empty() && only) || (width > 0 && number > width);
  // "place #1, inlet" is one heading with a remark.
  const std::size_t prose = rest.find(std::string{separator, ' '});
  if (number == 1 && only && prose != nowhere && is_word(trim(rest.substr(prose + 2)))) return true;
  if (width == 0) return !numbers;
  return (number >= width && !numbers) || !can_add_cells(rest, separator, width - number);
}

/// As the PM of "6:00 PM", which is no cell of its own between blanks.
bool is_half_of_the_day(std::string_view word, const Cells& before) {
  return !before.empty() && before.back().find(':') != nowhere && is_among(word, " am pm ");
}

/// The usual line, which has neither quotes nor comments.
void split_plain_line(std::string_view line, char separator, Cells& cells) {
  const char* begin = line.data();
  const char* const last = begin + line.size();
  while (true) {
    const char* end = begin;
    while (end != last && *end != separator && (separator != ' ' || *end != '\t')) ++end;
    const char* const next = end;
    while (begin != end && is_space(*begin)) ++begin;
    while (begin != end && is_space(end[-1])) --end;
    if (separator == ' ' && end - begin == 2 && is_half_of_the_day({begin, end}, cells)) {
      cells.back() = {std::to_address(cells.back().begin()), end};
    } else if (separator != ' ' || begin != end) {
      cells.emplace_back(begin, end);
    }
    if (next == last) return;
    begin = next + 1;
  }
}

}  // namespace

/// As 1,250 or -12,000,000.
bool reads_as_thousands(std::string_view cell, char mark) {
  if (cell.starts_with('-')) cell.remove_prefix(1);
  const std::vector<std::string> groups = split(cell, mark);
  const auto short_number = [](const std::string& group, std::size_t least) {
    return group.size() >= least && group.size() <= 3 &&
           group.find_first_not_of("0123456789") == std::string::npos;
  };
  return !cell.starts_with('0') && short_number(groups[0], 1) &&
         std::all_of(groups.begin() + 1, groups.end(),
                     [&](const std::string& group) { return short_number(group, 3); });
}

bool is_comment(std::string_view line) {
  line = trim(line);
  return line.starts_with('%') || (line.starts_with('#') && !is_spreadsheet_error(line));
}

std::size_t closing_quote(std::string_view text, std::size_t open) {
  std::size_t at = text.find('"', open + 1);
  while (at != nowhere && at + 1 < text.size() && text[at + 1] == '"') at = text.find('"', at + 2);
  return at;
}

void split_line(std::string_view line, char separator, Index width, Cells& cells) {
  cells.clear();
  if (line.find('"') == nowhere && line.find('#') == nowhere) {
    split_plain_line(line, separator, cells);
    return;
  }
  const auto separates = [&](char letter) {
    return letter == separator || (separator == ' ' && letter == '\t');
  };
  for (std::size_t begin = 0; begin <= line.size();) {
    while (begin < line.size() && is_space(line[begin]) && !separates(line[begin])) ++begin;
    const std::size_t close =
        line.substr(begin).starts_with('"') ? closing_quote(line, begin) : nowhere;
    std::size_t end = close == nowhere ? begin : close;
    bool comment = false;
    for (; end < line.size() && !separates(line[end]); ++end) {
      comment = line[end] == '#' &&
                (close != nowhere ||
                 starts_comment(line, begin, end, separator, std::ssize(cells) + 1, width));
      if (comment) break;
    }
    std::string_view cell = trim(line.substr(begin, end - begin));
    if (separator != ' ' || !cell.empty()) {
      if (cell.size() > 1 && cell.front() == '"' && cell.back() == '"')
        cell = trim(cell.substr(1, cell.size() - 2));
      cells.push_back(cell);
    }
    if (comment) return;
    begin = end + 1;
  }
}

std::string text_in_cell(std::string_view cell) {
  std::string text(cell);
  if (text.find('"') != nowhere) replace_all(text, "\"\"", "\"");
  return text;
}

std::optional<double> number_in_cell(std::string_view cell) {
  if (const auto number = parse_real(cell)) return number;
  if (is_gap(cell)) return NAN;
  std::string text(cell);
  std::ranges::replace(text, ',', '.');
  // Fortran's exponent of double precision.
  if (const std::size_t mark = text.find_first_of("dD"); mark != nowhere && text.find('.') < mark)
    text[mark] = 'e';
  return parse_real(text);
}

std::string with_plain_gaps(std::string line, std::span<const std::string> words) {
  const auto is_border = [&](std::size_t at) {
    return at >= line.size() || line[at] == '"' || any_separator.find(line[at]) != nowhere;
  };
  for (const std::string& word : words) {
    for (std::size_t at = is_word(word) ? line.find(word) : nowhere; at != nowhere;
         at = line.find(word, at + 1)) {
      if (is_border(at - 1) && is_border(at + word.size())) line.replace(at, word.size(), "NaN");
    }
  }
  return line;
}

bool is_gap(std::string_view cell) {
  // In small letters, these two are units.
  if (cell == "M" || cell == "MM" || cell.find_first_not_of("-*/?.") == nowhere) return true;
  if (cell[0] == '#')
    return is_spreadsheet_error(cell) ||
           (cell.size() > 3 && cell.find_first_not_of('#') == nowhere);
  return !starts_with_digit(cell) &&
         (is_among(cell,
                   " na n/a n.a. n/d nan -nan nat <na> \\n null none nil missing mq nodata no_data "
                   "\xe2\x80\x93 \xe2\x80\x94 ") ||
          lower_case(cell) == "no data");
}

bool is_spreadsheet_error(std::string_view text) {
  const std::string_view word = text.substr(0, text.find_first_of(any_separator));
  if (word.size() < 3 || word[0] != '#' ||
      std::ranges::any_of(word, [](char c) { return c >= 'a' && c <= 'z'; }))
    return false;
  // What a column that is too narrow shows, in a row that goes on.
  if (word.find_first_not_of('#') == nowhere)
    return word.size() > 3 && text.find_first_of(",;\t") == word.size() &&
           text.find_first_of("0123456789") != nowhere;
  return word.ends_with('!') || word.ends_with('?') || word == "#NV" || word.starts_with("#N/") ||
         word == "#GETTING_DATA";
}

bool is_word(std::string_view cell) {
  return !cell.empty() && std::string_view("0123456789+-.,:").find(cell[0]) == nowhere &&
         !is_among(cell, " na n/a ") && !is_spreadsheet_error(cell) && !parse_number(cell);
}

bool has_fraction(std::string_view cell) {
  const double number = number_in_cell(cell).value_or(0);
  return std::isfinite(number) && std::floor(number) != number;
}

CellKind kind_of_cell(std::string_view cell) {
  if (const auto number = number_in_cell(cell))
    return std::isnan(*number) ? CellKind::gap : CellKind::number;
  return is_date(cell)             ? CellKind::date
         : parse_time_of_day(cell) ? CellKind::time_of_day
                                   : CellKind::text;
}

std::string comparable_name(std::string_view text) {
  std::string name = lower_case(trim(text.starts_with('\'') ? text.substr(1) : text));
  std::erase(name, '"');
  replace_all(name, "\xc2\xa0", " ");
  return name;
}

}  // namespace tqdeim::io
