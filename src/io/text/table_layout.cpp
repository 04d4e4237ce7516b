// The longest run of lines with numbers is a specimen of the body. It gives the separator, the
// number of columns and the kind of each. The body starts at the first line that is like it, and of
// the lines above, the one that names the columns best is the header.

#include "io/text/table_layout.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "core/text.hpp"
#include "io/text/headings.hpp"
#include "io/text/table_header.hpp"

namespace tqdeim::io {
namespace {

class LayoutFinder {
 public:
  LayoutFinder(std::span<const HeadLine> lines, TableKind kind, char separator)
      : layout{separator}, lines_(lines), list_(kind == TableKind::list) {
    const std::vector<std::string_view> specimen = specimen_of(lines);
    layout.body = lines.size();
    if (specimen.empty() || (!list_ && !has_numeral(specimen[0]))) return;
    study(specimen);
    find_body();
    find_header(lines, kind, specimen_, layout);
    layout.clocked =
        std::ranges::any_of(specimen_.kinds,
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
      specimen_.rows.push_back(std::move(cells));
    }
    for (const auto& each : votes)
      specimen_.kinds.push_back(
          static_cast<CellKind>(std::ranges::max_element(each) - each.begin()));
    layout.dates_first = !specimen_.kinds.empty() && specimen_.kinds[0] == CellKind::date;
    layout.names_first = !specimen_.kinds.empty() && specimen_.kinds[0] == CellKind::text;
  }

  [[nodiscard]] bool is_like_the_specimen(const Cells& cells) const {
    if (std::ssize(cells) < layout.least_columns || std::ssize(cells) > layout.columns + 1)
      return false;
    for (Index i = 0; i < std::min(std::ssize(cells), layout.columns); ++i) {
      const CellKind kind = kind_of_cell(cells[i]);
      if (kind != specimen_.kinds[i] && kind != CellKind::gap &&
          specimen_.kinds[i] != CellKind::gap && specimen_.kinds[i] != CellKind::text)
        return false;
    }
    return true;
  }

  /// Headings can be numbers, but for the first: "sensor,0,1,2", or pandas' ",0,1,2".
  [[nodiscard]] bool heads_numbers(const Cells& cells) const {
    if (cells.size() < 2 || specimen_.kinds[0] == CellKind::gap) return false;
    const auto rest = std::span(cells).subspan(1);
    if (std::set(rest.begin(), rest.end()).size() < rest.size() || is_gap(rest[0])) return false;
    const bool whole = std::ranges::none_of(rest, has_fraction);
    if (cells[0].empty()) {
      const bool fractions = std::ranges::any_of(
          specimen_.rows, [](const Cells& row) { return std::ranges::any_of(row, has_fraction); });
      return list_ || specimen_.kinds[0] != CellKind::number ||
             (whole && (fractions || specimen_.has_index())) ||
             (specimen_.has_index() && specimen_.rows.size() > 3);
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

  std::span<const HeadLine> lines_;
  bool list_;
  Specimen specimen_;
};

}  // namespace

TableLayout find_layout(std::span<const HeadLine> lines, TableKind kind, char separator) {
  return LayoutFinder(lines, kind, separator != 0 ? separator : find_separator(lines)).layout;
}

}  // namespace tqdeim::io
