#include "io/text/list_warnings.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

/// Also a range such as 20:100, and a number with a decimal comma.
bool is_numeric(std::string cell) {
  std::ranges::replace(cell, ':', ',');
  std::vector<std::string> parts = split(cell, ',');
  std::erase(parts, "");
  return !parts.empty() && std::ranges::all_of(parts, [](const std::string& part) {
    return parse_number(part).has_value();
  });
}

bool is_like_a_row(std::string text, const TextTable& table) {
  if (table.header.size() < 2 || table.rows.empty()) {
    std::ranges::replace(text, ';', ' ');
    const std::vector<std::string> words = cells_of(text, ' ');
    return !words.empty() && std::ranges::all_of(words, is_numeric);
  }
  const std::vector<std::string> cells = cells_of(text, table.separator);
  return std::ranges::any_of(cells, is_numeric) &&
         std::ranges::equal(cells, table.rows[0].cells, [](const auto& cell, const auto& example) {
           return !is_numeric(example) || is_numeric(cell) || cell.empty();
         });
}

/// Without its header, all the columns of a table would be taken for one list.
bool is_like_the_header(const std::string& text, const TextTable& table) {
  const std::vector<std::string> cells = cells_of(lower_case(text), table.separator);
  return table.header.empty() && !table.rows.empty() && cells.size() > 1 &&
         cells.size() == table.rows[0].cells.size() && std::ranges::count(cells, "place") > 0;
}

const char* likeness_of(const TextComment& comment, const TextTable& table) {
  if (is_spreadsheet_error(comment.text)) return "a spreadsheet's error";
  if (!comment.whole_line) return nullptr;
  const std::string text = comment.text.substr(1);
  return is_like_a_row(text, table)        ? "data"
         : is_like_the_header(text, table) ? "a header"
                                           : nullptr;
}

}  // namespace

std::vector<std::string> list_warnings(const TextTable& table) {
  constexpr Index most = 5;
  std::vector<std::string> warnings;
  Index count = 0;
  for (const TextComment& comment : table.comments) {
    const char* likeness = likeness_of(comment, table);
    if (likeness == nullptr || ++count > most) continue;
    warnings.push_back(fmt::format("{}: line {}: '{}' is skipped as a comment, but looks like {}",
                                   table.name, comment.line, trim(comment.text).substr(0, 60),
                                   likeness));
  }
  if (count > most)
    warnings.push_back(
        fmt::format("{}: and {} like these", table.name, counted(count - most, "more line")));
  const auto is_total = [](const std::string& cell) {
    return lower_case(cell) == "total" || lower_case(cell) == "sum";
  };
  if (!table.rows.empty() && std::ranges::any_of(table.rows.back().cells, is_total)) {
    warnings.push_back(fmt::format("{}: line {} looks like a total, but is taken as an entry",
                                   table.name, table.rows.back().line));
  }
  return warnings;
}

}  // namespace tqdeim::io
