#include "io/text/specimen.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/text.hpp"

namespace tqdeim::io {
namespace {

/// A tab beside a comma, or at the end of a line, is only white space.
bool separates(std::string_view line, char separator) {
  return cells_of(trim(line), separator).size() > 1 &&
         (separator != '\t' || line.find(",\t") == std::string_view::npos);
}

}  // namespace

Cells cells_of(std::string_view line, char separator, Index width) {
  Cells cells;
  split_line(line, separator, width, cells);
  return cells;
}

bool is_bare(std::string_view line) {
  return line.find_first_not_of(" \t,;|\"") == std::string_view::npos;
}

bool is_numeral(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of("\"+-. \t"), text.size()));
  return (!text.empty() && text[0] >= '0' && text[0] <= '9') ||
         is_among(text.substr(0, text.find_first_of(" \t,;|\"")), " nan inf ");
}

bool has_numeral(std::string_view line) {
  for (std::size_t at = 0; at != std::string_view::npos;
       at = line.find_first_of(any_separator, at + 1)) {
    if (is_numeral(line.substr(at == 0 ? 0 : at + 1, 40))) return true;
  }
  return line.size() > 1 && any_separator.find(line[0]) != std::string_view::npos &&
         is_numeral(line.substr(1));
}

bool looks_like_data(const Cells& cells) {
  Index numbers = 0;
  Index words = 0;
  for (const std::string_view cell : cells) {
    const CellKind kind = kind_of_cell(cell);
    if (kind == CellKind::text && numbers == 0) return false;
    if (kind != CellKind::gap) ++(kind == CellKind::text ? words : numbers);
  }
  return numbers > 0 && numbers >= words;
}

bool Specimen::has_index() const {
  const auto first = [](const Cells& row) { return number_in_cell(row[0]).value_or(NAN); };
  const auto stalls = [](double a, double b) { return !(b > a); };
  return kinds[0] != CellKind::number ||
         std::ranges::adjacent_find(rows, stalls, first) == rows.end();
}

std::vector<std::string_view> specimen_of(std::span<const HeadLine> lines) {
  using Run = std::array<std::vector<std::string_view>, 2>;  // those that start with one, and all
  const auto length = [](const Run& each) { return std::pair(each[0].size(), each[1].size()); };
  Run best;
  Run run;
  std::vector<std::string_view> all;
  const auto end_run = [&] {
    if (length(run) >= length(best)) best = run;
    run = {};
  };
  for (const HeadLine& line : lines) {
    if (is_comment(line.text) || is_bare(line.text)) continue;
    all.emplace_back(line.text);
    if (!has_numeral(line.text)) {
      end_run();
      continue;
    }
    if (is_numeral(line.text)) run[0].emplace_back(line.text);
    run[1].emplace_back(line.text);
  }
  end_run();
  // A title can start with a number too, above rows that start with names.
  const bool few = 4 * best[0].size() < best[1].size() && !is_numeral(best[1].back());
  std::vector<std::string_view>& chosen =
      best[1].empty() ? all : best[few || best[0].empty() ? 1 : 0];
  constexpr Index most = 9;
  if (!best[1].empty() && std::ssize(chosen) > most)
    chosen.erase(chosen.begin(), chosen.end() - most);
  return chosen;
}

char find_separator(std::span<const HeadLine> lines) {
  const std::vector<std::string_view> specimen = specimen_of(lines);
  const auto numbers_with = [&](char separator) {
    const Cells cells = cells_of(specimen.back(), separator);
    return std::ranges::count_if(
        cells, [](std::string_view cell) { return kind_of_cell(cell) != CellKind::text; });
  };
  const auto count_with = [&](char separator) {
    return std::ranges::count_if(specimen,
                                 [&](std::string_view line) { return separates(line, separator); });
  };
  constexpr std::string_view separators = ";\t,|";
  if (specimen.empty()) return ' ';
  char usual = 0;
  for (const char separator : separators) {
    // A remark in each row can hold another.
    if (2 * count_with(separator) >= std::ssize(specimen) &&
        (usual == 0 || (numbers_with(usual) == 0 && numbers_with(separator) > 0)))
      usual = separator;
  }
  // Between blanks, commas are decimal commas if "1,5 2,5" would else have "5 2" for a cell.
  const Cells words = cells_of(specimen.back(), ' ');
  const auto is_number = [](std::string_view word) {
    return !word.ends_with(',') && !word.starts_with(',') && kind_of_cell(word) != CellKind::text;
  };
  if (usual == ',' && std::ranges::count(specimen.back(), ',') > 1 && words.size() > 1 &&
      std::ranges::all_of(words, is_number) && specimen.size() > 2 &&
      numbers_with(',') < std::ssize(cells_of(specimen.back(), ',')))
    return ' ';
  if (usual != 0) return usual;
  // Rows of one cell say nothing, so any other line may.
  for (const char separator : separators.substr(0, 3)) {
    if (std::ranges::any_of(lines, [&](const HeadLine& line) {
          return !is_comment(line.text) && separates(line.text, separator) &&
                 (count_with(' ') == 0 || count_with(separator) > 0 ||
                  looks_like_data(cells_of(line.text, separator)));
        }))
      return separator;
  }
  return ' ';
}

}  // namespace tqdeim::io
