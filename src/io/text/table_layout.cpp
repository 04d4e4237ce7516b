// The longest run of lines with numbers is a specimen of the body. It gives the separator, the
// number of columns and the kind of each. The body starts at the first line that is like it, and of
// the lines above, the one that names the columns best is the header.

#include "io/text/table_layout.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/text/headings.hpp"

namespace tqdeim::io {
namespace {

Cells cells_of(std::string_view line, char separator, Index width = 0) {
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

/// The last few of the longest run, where lines that start with a number count first. Without any
/// number, all lines.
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

/// A tab beside a comma, or at the end of a line, is only white space.
bool separates(std::string_view line, char separator) {
  return cells_of(trim(line), separator).size() > 1 &&
         (separator != '\t' || line.find(",\t") == std::string_view::npos);
}

/// A line above the body, read as a header.
struct Headings {
  const HeadLine* line = nullptr;
  std::vector<std::string> cells{};
  bool comment = false;
  bool fits = false;  ///< it has a heading for each column
  bool alike = true;  ///< it has the separator of the rows

  [[nodiscard]] Index count(bool (*test)(std::string_view)) const {
    return std::ranges::count_if(cells, test);
  }
  [[nodiscard]] bool are_units() const {
    return count(is_unit) > 0 &&
           3 * count(is_unit) >= 2 * count([](std::string_view cell) { return !cell.empty(); });
  }
  [[nodiscard]] bool tell_time() const {
    return count([](std::string_view cell) {
             return is_of_the_clock(sense_of_heading(cell).role);
           }) > 0;
  }
  /// The different cells that could be names.
  [[nodiscard]] Index names() const {
    std::set<std::string> different;
    for (const std::string& cell : cells) {
      if (!cell.empty() && !has_fraction(cell) && kind_of_cell(cell) != CellKind::time_of_day)
        different.insert(cell);
    }
    return std::ssize(different);
  }
};

/// Without the sign of a comment, unless that belongs to the first name, as in "#1,#2".
std::string_view without_sign(std::string_view line, char separator) {
  const std::string_view text = trim(line);
  const std::size_t end = std::min(text.find_first_not_of("#%!/*$@"), text.size());
  const std::string_view rest = text.substr(end);
  if (end == 0)
    return text.starts_with("(\"") && text.ends_with(')') ? text.substr(1, text.size() - 2) : line;
  const bool own =
      rest.starts_with(' ') ? false
      : text[0] == '#'
          ? rest.starts_with(separator) ||
                (is_numeral(rest) && rest.find('#') != std::string_view::npos)
          : sense_of_heading(rest.substr(0, rest.find(separator))).role == ColumnRole::value &&
                text[0] != '%';
  return own ? text : rest;
}

class LayoutFinder {
 public:
  LayoutFinder(std::span<const HeadLine> lines, TableKind kind, char separator)
      : layout{separator}, lines_(lines), list_(kind == TableKind::list) {
    const std::vector<std::string_view> specimen = specimen_of(lines);
    layout.body = lines.size();
    if (specimen.empty() || (!list_ && !has_numeral(specimen[0]))) return;
    study(specimen);
    find_body();
    find_header();
    layout.clocked =
        std::ranges::any_of(kinds_,
                            [](CellKind each) {
                              return each == CellKind::date || each == CellKind::time_of_day;
                            }) ||
        std::ranges::any_of(layout.header, [](const std::string& heading) {
          const HeadingSense sense = sense_of_heading(heading);
          return sense.sure && is_of_the_clock(sense.role);
        });
  }

  TableLayout layout;

 private:
  [[nodiscard]] Cells cells_at(std::size_t i) const {
    return cells_of(lines_[i].text, layout.separator, layout.columns);
  }

  void doubt(const HeadLine& line, const std::string& what) {
    layout.caveats.push_back(
        {fmt::format("line {}: '{}' {}", line.number, trim(line.text).substr(0, 60), what),
         "head"});
  }

  void study(std::span<const std::string_view> specimen) {
    // Where a row can be read in two ways, the first line is likely to be a header that knows.
    const auto first =
        std::ranges::find_if(lines_, [](const HeadLine& line) { return !is_comment(line.text); });
    const Index headed = std::ssize(cells_of(first->text, layout.separator));
    std::map<Index, Index> counts;
    for (const std::string_view line : specimen) {
      const bool fits = layout.separator != ' ' && headed > 1 &&
                        std::ssize(cells_of(line, layout.separator, headed)) == headed;
      ++counts[fits ? headed : std::ssize(cells_of(line, layout.separator))];
    }
    layout.columns = std::ranges::max_element(counts, {}, [&](const auto& each) {
                       return std::tuple(each.second, each.first == headed, each.first);
                     })->first;
    std::vector<std::array<Index, 5>> votes(layout.columns);
    for (const std::string_view line : specimen) {
      Cells cells = cells_of(line, layout.separator, layout.columns);
      if (std::ssize(cells) != layout.columns) continue;
      for (Index i = 0; i < layout.columns; ++i) {
        if (const CellKind kind = kind_of_cell(cells[i]); kind != CellKind::gap)
          ++votes[i].at(static_cast<std::size_t>(kind));
        if (!cells[i].empty()) layout.least_columns = std::max(layout.least_columns, i + 1);
      }
      rows_.push_back(std::move(cells));
    }
    for (const auto& each : votes)
      kinds_.push_back(static_cast<CellKind>(std::ranges::max_element(each) - each.begin()));
    layout.dates_first = !kinds_.empty() && kinds_[0] == CellKind::date;
    layout.names_first = !kinds_.empty() && kinds_[0] == CellKind::text;
  }

  [[nodiscard]] bool is_like_the_specimen(const Cells& cells) const {
    if (std::ssize(cells) < layout.least_columns || std::ssize(cells) > layout.columns + 1)
      return false;
    for (Index i = 0; i < std::min(std::ssize(cells), layout.columns); ++i) {
      const CellKind kind = kind_of_cell(cells[i]);
      if (kind != kinds_[i] && kind != CellKind::gap && kinds_[i] != CellKind::gap &&
          kinds_[i] != CellKind::text)
        return false;
    }
    return true;
  }

  /// Whether the first column numbers or names the rows, as the index of pandas and R does.
  [[nodiscard]] bool has_index() const {
    const auto first = [](const Cells& row) { return number_in_cell(row[0]).value_or(NAN); };
    const auto stalls = [](double a, double b) { return !(b > a); };
    return kinds_[0] != CellKind::number ||
           std::ranges::adjacent_find(rows_, stalls, first) == rows_.end();
  }

  /// Headings can be numbers, but for the first: "sensor,0,1,2", or pandas' ",0,1,2".
  [[nodiscard]] bool heads_numbers(const Cells& cells) const {
    if (cells.size() < 2 || kinds_[0] == CellKind::gap) return false;
    const auto rest = std::span(cells).subspan(1);
    if (std::set(rest.begin(), rest.end()).size() < rest.size() || is_gap(rest[0])) return false;
    const bool whole = std::ranges::none_of(rest, has_fraction);
    if (cells[0].empty()) {
      const bool fractions = std::ranges::any_of(
          rows_, [](const Cells& row) { return std::ranges::any_of(row, has_fraction); });
      return list_ || kinds_[0] != CellKind::number || (whole && (fractions || has_index())) ||
             (has_index() && rows_.size() > 3);
    }
    const auto number = [](std::string_view cell) { return number_in_cell(cell).value_or(NAN); };
    return is_word(cells[0]) && !is_gap(cells[0]) &&
           (is_among(cells[0], " sensor place name station site id ") ||
            (whole && rest.size() > 2 && number(rest[0]) <= 1 &&
             std::ranges::is_sorted(rest, {}, number)));
  }

  void find_body() {
    bool headed = false;
    for (std::size_t i = 0; i < lines_.size() && layout.body == lines_.size(); ++i) {
      if (is_comment(lines_[i].text) || is_bare(lines_[i].text)) continue;
      const Cells cells = cells_at(i);
      if (cells.empty()) continue;
      const bool like = is_like_the_specimen(cells) && has_numeral(lines_[i].text);
      const bool is_header = !headed && (heads_numbers(cells) || (list_ && is_word(cells[0])));
      if (!is_header &&
          (like || (list_ && !cells[0].empty() && !is_word(cells[0]) && cells[0] != "-")))
        layout.body = i;
      headed = headed || (std::ssize(cells) >= layout.columns && !cells.back().empty() &&
                          (is_header || !looks_like_data(cells)));
    }
    // Rows that are spoilt or empty belong to it too, so that they are refused or counted.
    for (std::size_t i = layout.body; i-- > 0;) {
      if (is_comment(lines_[i].text)) continue;
      const Cells cells = cells_at(i);
      const bool dated = layout.dates_first && std::ssize(cells) == layout.columns &&
                         layout.columns > 1 && kind_of_cell(cells[0]) == CellKind::date;
      if (!dated && !std::ranges::all_of(cells, is_gap) &&
          (!looks_like_data(cells) || heads_numbers(cells) || has_worded_time(cells)))
        break;
      layout.body = i;
    }
  }

  /// As in "17,time,40", where the times are not the first column.
  [[nodiscard]] static bool has_worded_time(const Cells& cells) {
    return std::ranges::any_of(
        cells, [](std::string_view cell) { return is_word(cell) && sense_of_heading(cell).sure; });
  }

  [[nodiscard]] Headings headings_in(const HeadLine& line, char separator) const {
    Headings found{&line, {}, is_comment(line.text)};
    std::vector<std::string>& cells = found.cells;
    const std::string_view text = without_sign(line.text, separator);
    found.comment = found.comment && text != trim(line.text);
    for (const std::string_view cell : cells_of(text, separator, layout.columns)) {
      const bool unit = separator == ' ' && !cells.empty() && is_word(cells.back()) &&
                        !is_unit(cells.back()) && cell.find_first_of("([") == 0;
      if (!unit) cells.emplace_back();
      cells.back() += (unit ? " " : "") + text_in_cell(cell);
    }
    while (std::ssize(cells) > layout.columns && cells.back().empty()) cells.pop_back();
    const Index size = std::ssize(cells);
    found.fits = size > layout.columns
                     ? std::all_of(cells.begin() + layout.columns, cells.end(), is_remark_heading)
                     : size >= layout.least_columns && size > 0;
    // A setting, or the explanation of a column.
    if (std::ranges::count(cells, "=") > 0 && !list_) found.fits = false;
    found.alike = separator == layout.separator;
    if (found.fits) cells.resize(std::max(size, layout.columns));
    return found;
  }

  [[nodiscard]] Headings headings_in(const HeadLine& line) const {
    Headings found = headings_in(line, layout.separator);
    for (const char other : {';', '\t', ',', ' '}) {
      if (found.fits || list_ || layout.columns < 2) break;
      Headings again = headings_in(line, other);
      if (again.fits && (other != ' ' || again.comment || again.tell_time()))
        found = std::move(again);
    }
    // A comment can hold anything, such as a row that was put aside.
    if (found.comment &&
        (layout.columns < 2 || found.names() < layout.least_columns - 1 ||
         found.count(has_fraction) > 0 || (list_ && found.count(is_list_heading) < 2)))
      found.fits = found.fits && found.are_units();
    return found;
  }

  [[nodiscard]] auto merit_of(const Headings& each) const {
    return std::tuple(each.fits,
                      2 * each.names() >= layout.least_columns &&
                          each.names() >= std::min<Index>(layout.least_columns, 2),
                      !each.are_units(), each.alike || each.line == &lines_[layout.body - 1],
                      !each.comment, each.names(), each.tell_time());
  }

  void find_header() {
    std::vector<Headings> above;
    for (const HeadLine& line : lines_.first(layout.body)) {
      if (is_bare(line.text)) continue;
      Headings each = headings_in(line);
      if (!each.cells.empty() && (!each.comment || each.fits)) above.push_back(std::move(each));
    }
    if (above.empty()) return;
    const Headings* best = &above.back();
    for (const Headings& each : above) {
      if (merit_of(each) >= merit_of(*best) && each.fits) best = &each;
    }
    if (list_) best = header_of_list(above, *best);
    if (best == nullptr) return;
    if (best->comment && best->are_units() && !best->tell_time() &&
        best->names() < layout.least_columns)
      return;
    if (!best->fits && !list_ && !mend(above.back())) best = nullptr;
    if (best != nullptr) {
      layout.header = best->cells;
      layout.header_line = best->line->number;
      layout.header_is_comment = best->comment;
      if (best->fits) layout.columns = std::ssize(layout.header);
    }
    for (const Headings& each : above) {
      if (&each == best) continue;
      if (best != nullptr && each.line > best->line && !each.comment &&
          starts_the_body(each, *best)) {
        layout.body = each.line - lines_.data();
        break;
      }
      pass_over(each, best);
    }
  }

  /// A list of names must lose none of them as a title, so its header is its first line unless
  /// another plainly is.
  [[nodiscard]] const Headings* header_of_list(std::span<const Headings> above,
                                               const Headings& best) const {
    if (best.fits && layout.separator != ' ' && layout.columns > 1 && has_numbers() &&
        layout.body < lines_.size() &&
        (best.count(is_list_heading) > 0 || best.count(is_word) == layout.columns) &&
        std::ranges::none_of(best.cells, has_numeral))
      return &best;
    const auto plain = std::ranges::find_if(above, [](const Headings& each) {
      return each.fits && each.count([](std::string_view cell) {
        return cell.size() > 1 && cell.find(' ') == std::string_view::npos && is_list_heading(cell);
      }) > 0;
    });
    const auto first = std::ranges::find(above, false, &Headings::comment);
    return plain != above.end() ? &*plain : first != above.end() ? &*first : nullptr;
  }

  [[nodiscard]] bool has_numbers() const {
    return std::ranges::count(kinds_, CellKind::number) > 0;
  }

  /// For the line just above the body, which does not fit it. False if it is a title.
  bool mend(Headings& last) const {
    if (last.comment) return false;
    const bool counts =
        std::ranges::none_of(rows_, [](const Cells& row) { return has_fraction(row[0]); });
    // R leaves out the heading of the rows' names.
    if (std::ssize(last.cells) == layout.columns - 1 && counts && has_index()) {
      last.cells.emplace(last.cells.begin());
      return last.fits = true;
    }
    return last.cells.size() > 1 && 2 * std::ssize(last.cells) > layout.columns &&
           (layout.separator != ' ' || last.tell_time());
  }

  /// For a line below the header that is unlike the rows.
  [[nodiscard]] bool starts_the_body(const Headings& each, const Headings& header) const {
    if (list_) return !(each.fits && each.are_units() && layout.columns > 1 && has_numbers());
    const bool labelled =
        is_word(each.cells[0]) && (kinds_[0] == CellKind::date || header.tell_time());
    return each.fits && !labelled && !each.are_units() && has_numeral(each.line->text) &&
           each.count(
               [](std::string_view cell) { return kind_of_cell(cell) == CellKind::number; }) > 0;
  }

  void pass_over(const Headings& each, const Headings* header) {
    const bool below = header != nullptr && each.line > header->line;
    if (header != nullptr && each.fits && each.cells.size() == layout.header.size() &&
        layout.rivals.size() < 8)
      layout.rivals.emplace_back(each.line->number, each.cells);
    if (below && each.fits && each.are_units()) {
      if (!layout.units.empty()) return;
      for (const std::string& cell : each.cells) {
        const bool bracketed = cell.size() > 1 && cell.find_first_of("([") == 0;
        layout.units.push_back(cell == "-" ? ""
                               : bracketed ? cell.substr(1, cell.size() - 2)
                                           : cell);
      }
      layout.units.resize(layout.header.size());
    } else if (each.comment || std::ranges::count(layout.caveats, "head", &Caveat::kind) >= 3) {
      return;
    } else if (each.cells.size() > 1 &&
               looks_like_data(Cells(each.cells.begin(), each.cells.end()))) {
      doubt(*each.line, "is passed over, though it looks like data");
    } else if (header == nullptr) {
      if (each.cells.size() > 1 || layout.columns == 2)
        doubt(*each.line, fmt::format("is taken as a title, since it does not head {}",
                                      counted(layout.columns, "column")));
    } else if (each.fits &&
               (merit_of(each) == merit_of(*header)
                    ? layout.columns > 1 || below
                    : below && !header->tell_time() && kinds_[0] == CellKind::number)) {
      doubt(*each.line, fmt::format("is passed over, and line {} is taken as the header",
                                    header->line->number));
    }
  }

  std::span<const HeadLine> lines_;
  bool list_;
  std::vector<Cells> rows_;  ///< of the specimen
  std::vector<CellKind> kinds_;
};

}  // namespace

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

TableLayout find_layout(std::span<const HeadLine> lines, TableKind kind, char separator) {
  return LayoutFinder(lines, kind, separator != 0 ? separator : find_separator(lines)).layout;
}

}  // namespace tqdeim::io
