#include "io/text/table_header.hpp"

#include <algorithm>
#include <set>
#include <tuple>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/text/headings.hpp"

namespace tqdeim::io {
namespace {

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

/// Compared in this order: it fits, has enough names, is no row of units, is set like the rows, is
/// no comment, how many names, and whether one tells the time.
using Merit = std::tuple<bool, bool, bool, bool, bool, Index, bool>;

class HeaderFinder {
 public:
  HeaderFinder(std::span<const HeadLine> lines, TableKind kind, const Specimen& specimen,
               TableLayout& layout)
      : lines_(lines), list_(kind == TableKind::list), specimen_(specimen), layout_(layout) {}

  void find() {
    std::vector<Headings> above;
    for (const HeadLine& line : lines_.first(layout_.body)) {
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
        best->names() < layout_.least_columns)
      return;
    if (!best->fits && !list_ && !mend(above.back())) best = nullptr;
    if (best != nullptr) {
      layout_.header = best->cells;
      layout_.header_line = best->line->number;
      layout_.header_is_comment = best->comment;
      if (best->fits) layout_.columns = std::ssize(layout_.header);
    }
    for (const Headings& each : above) {
      if (&each == best) continue;
      if (best != nullptr && each.line > best->line && !each.comment &&
          starts_the_body(each, *best)) {
        layout_.body = each.line - lines_.data();
        break;
      }
      pass_over(each, best);
    }
  }

 private:
  void doubt(const HeadLine& line, const std::string& what) {
    layout_.caveats.push_back(
        {fmt::format("line {}: '{}' {}", line.number, trim(line.text).substr(0, 60), what),
         "head"});
  }

  [[nodiscard]] Headings headings_in(const HeadLine& line, char separator) const {
    Headings found{&line, {}, is_comment(line.text)};
    std::vector<std::string>& cells = found.cells;
    const std::string_view text = without_sign(line.text, separator);
    found.comment = found.comment && text != trim(line.text);
    for (const std::string_view cell : cells_of(text, separator, layout_.columns)) {
      const bool unit = separator == ' ' && !cells.empty() && is_word(cells.back()) &&
                        !is_unit(cells.back()) && cell.find_first_of("([") == 0;
      if (!unit) cells.emplace_back();
      cells.back() += (unit ? " " : "") + text_in_cell(cell);
    }
    while (std::ssize(cells) > layout_.columns && cells.back().empty()) cells.pop_back();
    const Index size = std::ssize(cells);
    found.fits = size > layout_.columns
                     ? std::all_of(cells.begin() + layout_.columns, cells.end(), is_remark_heading)
                     : size >= layout_.least_columns && size > 0;
    // A setting, or the explanation of a column.
    if (std::ranges::count(cells, "=") > 0 && !list_) found.fits = false;
    found.alike = separator == layout_.separator;
    if (found.fits) cells.resize(std::max(size, layout_.columns));
    return found;
  }

  [[nodiscard]] Headings headings_in(const HeadLine& line) const {
    Headings found = headings_in(line, layout_.separator);
    for (const char other : {';', '\t', ',', ' '}) {
      if (found.fits || list_ || layout_.columns < 2) break;
      Headings again = headings_in(line, other);
      if (again.fits && (other != ' ' || again.comment || again.tell_time()))
        found = std::move(again);
    }
    // A comment can hold anything, such as a row that was put aside.
    if (found.comment &&
        (layout_.columns < 2 || found.names() < layout_.least_columns - 1 ||
         found.count(has_fraction) > 0 || (list_ && found.count(is_list_heading) < 2)))
      found.fits = found.fits && found.are_units();
    return found;
  }

  [[nodiscard]] Merit merit_of(const Headings& each) const {
    return {each.fits,
            2 * each.names() >= layout_.least_columns &&
                each.names() >= std::min<Index>(layout_.least_columns, 2),
            !each.are_units(),
            each.alike || each.line == &lines_[layout_.body - 1],
            !each.comment,
            each.names(),
            each.tell_time()};
  }

  /// A list of names must lose none of them as a title, so its header is its first line unless
  /// another plainly is.
  [[nodiscard]] const Headings* header_of_list(std::span<const Headings> above,
                                               const Headings& best) const {
    if (best.fits && layout_.separator != ' ' && layout_.columns > 1 && has_numbers() &&
        layout_.body < lines_.size() &&
        (best.count(is_list_heading) > 0 || best.count(is_word) == layout_.columns) &&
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
    return std::ranges::count(specimen_.kinds, CellKind::number) > 0;
  }

  /// For the line just above the body, which does not fit it. False if it is a title.
  bool mend(Headings& last) const {
    if (last.comment) return false;
    const bool counts =
        std::ranges::none_of(specimen_.rows, [](const Cells& row) { return has_fraction(row[0]); });
    // R leaves out the heading of the rows' names.
    if (std::ssize(last.cells) == layout_.columns - 1 && counts && specimen_.has_index()) {
      last.cells.emplace(last.cells.begin());
      return last.fits = true;
    }
    return last.cells.size() > 1 && 2 * std::ssize(last.cells) > layout_.columns &&
           (layout_.separator != ' ' || last.tell_time());
  }

  /// For a line below the header that is unlike the rows.
  [[nodiscard]] bool starts_the_body(const Headings& each, const Headings& header) const {
    if (list_) return !(each.fits && each.are_units() && layout_.columns > 1 && has_numbers());
    const bool labelled =
        is_word(each.cells[0]) && (specimen_.kinds[0] == CellKind::date || header.tell_time());
    return each.fits && !labelled && !each.are_units() && has_numeral(each.line->text) &&
           each.count(
               [](std::string_view cell) { return kind_of_cell(cell) == CellKind::number; }) > 0;
  }

  void pass_over(const Headings& each, const Headings* header) {
    const bool below = header != nullptr && each.line > header->line;
    if (header != nullptr && each.fits && each.cells.size() == layout_.header.size() &&
        layout_.rivals.size() < 8)
      layout_.rivals.emplace_back(each.line->number, each.cells);
    if (below && each.fits && each.are_units()) {
      if (!layout_.units.empty()) return;
      for (const std::string& cell : each.cells) {
        const bool bracketed = cell.size() > 1 && cell.find_first_of("([") == 0;
        layout_.units.push_back(cell == "-" ? ""
                                : bracketed ? cell.substr(1, cell.size() - 2)
                                            : cell);
      }
      layout_.units.resize(layout_.header.size());
    } else if (each.comment || std::ranges::count(layout_.caveats, "head", &Caveat::kind) >= 3) {
      return;
    } else if (each.cells.size() > 1 &&
               looks_like_data(Cells(each.cells.begin(), each.cells.end()))) {
      doubt(*each.line, "is passed over, though it looks like data");
    } else if (header == nullptr) {
      if (each.cells.size() > 1 || layout_.columns == 2)
        doubt(*each.line, fmt::format("is taken as a title, since it does not head {}",
                                      counted(layout_.columns, "column")));
    } else if (each.fits &&
               (merit_of(each) == merit_of(*header)
                    ? layout_.columns > 1 || below
                    : below && !header->tell_time() && specimen_.kinds[0] == CellKind::number)) {
      doubt(*each.line, fmt::format("is passed over, and line {} is taken as the header",
                                    header->line->number));
    }
  }

  std::span<const HeadLine> lines_;
  bool list_;
  const Specimen& specimen_;
  TableLayout& layout_;
};

}  // namespace

void find_header(std::span<const HeadLine> lines, TableKind kind, const Specimen& specimen,
                 TableLayout& layout) {
  HeaderFinder(lines, kind, specimen, layout).find();
}

}  // namespace tqdeim::io
