#include "io/text/text_rows.hpp"

#include <algorithm>
#include <optional>

#include "core/text.hpp"

namespace tqdeim::io {
namespace {

struct Line {
  Index number = 0;
  std::string_view whole;
  std::string_view content;  ///< what comes before its comment
};

/// The first of `letters` that is not between quotes.
std::size_t find_unquoted(std::string_view line, std::string_view letters) {
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '"') quoted = !quoted;
    if (!quoted && letters.find(line[i]) != std::string_view::npos) return i;
  }
  return line.size();
}

/// Where each # stands that is not between quotes, and then the end of the line.
std::vector<std::size_t> possible_ends(std::string_view line) {
  std::vector<std::size_t> ends{find_unquoted(line, "#")};
  while (ends.back() < line.size())
    ends.push_back(ends.back() + 1 + find_unquoted(line.substr(ends.back() + 1), "#"));
  return ends;
}

/// As the # of "Pump #1", "tap#2b" or "Tag #,".
bool numbers_a_word(std::string_view line, std::size_t sign) {
  std::string_view before = line.substr(0, sign);
  if (before.ends_with(' ')) before.remove_suffix(1);
  const std::string word(before.substr(before.find_last_of(blanks_and_separators) + 1));
  const std::string_view after = line.substr(sign + 1);
  const std::string number =
      lower_case(after.substr(0, after.find_first_of(blanks_and_separators)));
  if (number.empty()) return is_word(word) && !after.empty() && after[0] != ' ';
  return is_word(word) && number[0] >= '0' && number[0] <= '9' &&
         number.find_first_not_of("0123456789abcdefghijklmnopqrstuvwxyz") == std::string::npos;
}

/// A tab beside a comma, or at the end of a line, is only white space.
char find_separator(const std::vector<Line>& lines) {
  const auto occurs = [&](const char* letter) {
    return std::ranges::any_of(lines, [&](const Line& line) {
      const std::string_view text = trim(line.content);
      return find_unquoted(text, letter) < text.size() &&
             (*letter != '\t' || text.find(",\t") == std::string_view::npos);
    });
  };
  for (const char* letter : {";", "\t", ","}) {
    if (occurs(letter)) return *letter;
  }
  return ' ';
}

/// The lines, with each # that numbers a word taken as part of its name.
std::vector<Line> with_numbered_words(std::vector<Line> lines, bool names_have_spaces) {
  for (Line& line : lines) {
    const std::vector<std::size_t> ends = possible_ends(line.whole);
    const auto in_name = [&](std::size_t end) {
      return numbers_a_word(line.whole, end) && (names_have_spaces || line.whole[end - 1] != ' ');
    };
    line.content = line.whole.substr(0, *std::find_if_not(ends.begin(), ends.end() - 1, in_name));
  }
  return lines;
}

/// Moves the comment of a short row to a later #, if that gives it `width` cells. After a number,
/// a # is always a comment.
void widen(Line& line, char separator, std::size_t width) {
  const auto cells_before = [&](std::size_t end) {
    return cells_of(line.whole.substr(0, end), separator).size();
  };
  const std::vector<std::string> cells = cells_of(line.content, separator);
  if (cells.empty() || cells.size() >= width || !(cells.back().empty() || is_word(cells.back())))
    return;
  const std::vector<std::size_t> ends = possible_ends(line.whole);
  const std::size_t end = *std::prev(std::ranges::upper_bound(ends, width, {}, cells_before));
  if (cells_before(end) == width) line.content = line.whole.substr(0, end);
}

/// Gives the lines of a table with a header back what only looked like a comment.
void restore_names(std::vector<Line>& lines, std::optional<char> named_separator) {
  std::vector<Line> numbered = with_numbered_words(lines, true);
  char separator = named_separator.value_or(find_separator(numbered));
  if (separator == ' ') numbered = with_numbered_words(lines, false);
  const auto width_of = [&](const Line& line) { return cells_of(line.content, separator).size(); };
  // "place #1, inlet" above "17,5" is one heading with a comment, and no table of two columns.
  const std::string_view heading = numbered[0].content;
  if (width_of(lines[0]) == 1 && std::ranges::count(heading, '#') == 1 &&
      heading.find(std::string{separator, ' '}) != std::string_view::npos)
    return;
  const auto as_wide = [&](const Line& line) { return width_of(line) == width_of(numbered[0]); };
  if (std::ranges::all_of(numbered, as_wide)) {
    lines = numbered;
    return;
  }
  separator = named_separator.value_or(find_separator(lines));
  const std::size_t width = width_of(std::ranges::max(lines, {}, width_of));
  if (width_of(numbered[0]) == width) lines[0] = numbered[0];
  // Under a single heading, rows may have any length.
  if (width_of(lines[0]) < 2) return;
  for (Line& line : std::span(lines).subspan(1)) widen(line, separator, width);
}

}  // namespace

TextRows split_rows(std::string_view text) {
  TextRows table;
  std::vector<Line> lines;
  for (Index number = 1; !text.empty(); ++number) {
    const std::string_view whole = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(whole.size() + 1, text.size()));
    const std::string_view content = whole.substr(0, find_unquoted(whole, "#"));
    if (trim(content).starts_with('%')) continue;
    if (content.find_first_not_of(blanks_and_separators) != std::string_view::npos) {
      lines.push_back({number, whole, content});
    } else if (content != whole) {
      table.comments.push_back({number, std::string(whole.substr(content.size())), true});
    } else if (!trim(content).empty()) {
      table.empty_lines.push_back(number);
    }
  }
  // Excel reads, and some programs write, a first line that names the separator.
  std::optional<char> named;
  if (!lines.empty() && lines[0].content.size() == 5 && lines[0].content.starts_with("sep=")) {
    named = lines[0].content[4];
    lines.erase(lines.begin());
  }
  const auto has_comment = [](const Line& line) { return line.content.size() < line.whole.size(); };
  if (std::ranges::any_of(lines, has_comment)) {
    const auto first = cells_of(lines[0].content, named.value_or(find_separator(lines)));
    if (std::ranges::any_of(first, is_word)) restore_names(lines, named);
  }
  table.separator = named.value_or(find_separator(lines));
  for (const Line& line : lines) {
    if (auto cells = cells_of(line.content, table.separator); !cells.empty())
      table.rows.push_back({line.number, std::move(cells)});
    if (has_comment(line))
      table.comments.push_back({line.number, std::string(line.whole.substr(line.content.size()))});
  }
  std::ranges::sort(table.comments, {}, &TextComment::line);
  return table;
}

std::vector<std::string> cells_of(std::string_view line, char separator) {
  const std::string separators = separator == ' ' ? " \t" : std::string(1, separator);
  std::vector<std::string> cells;
  while (true) {
    const std::size_t end = find_unquoted(line, separators);
    std::string_view cell = trim(line.substr(0, end));
    if (cell.size() > 1 && cell.front() == '"' && cell.back() == '"')
      cell = trim(cell.substr(1, cell.size() - 2));
    if (separator != ' ' || !cell.empty()) cells.emplace_back(cell);
    if (end == line.size()) return cells;
    line.remove_prefix(end + 1);
  }
}

bool is_missing_mark(const std::string& cell) {
  const std::string word = lower_case(cell);
  return word.empty() || word == "na" || word == "n/a";
}

bool is_spreadsheet_error(std::string_view comment) {
  const std::string_view word = comment.substr(0, comment.find_first_of(blanks_and_separators));
  if (word.size() < 3 || std::ranges::any_of(word, [](char c) { return c >= 'a' && c <= 'z'; }))
    return false;
  return word.ends_with('!') || word.ends_with('?') || word == "#NV" || word.starts_with("#N/") ||
         word == "#GETTING_DATA";
}

bool is_word(const std::string& cell) {
  return !is_missing_mark(cell) && !parse_number(cell) &&
         std::string_view("0123456789+-.,:").find(cell[0]) == std::string_view::npos;
}

std::string comparable_name(std::string_view text) {
  std::string name = lower_case(trim(text.starts_with('\'') ? text.substr(1) : text));
  std::erase(name, '"');
  replace_all(name, "\xc2\xa0", " ");
  return name;
}

std::string first_few(std::span<const std::string> words, Index most) {
  const Index count = std::ssize(words);
  return join(words.first(std::min(most, count))) + (count > most ? " and more" : "");
}

}  // namespace tqdeim::io
