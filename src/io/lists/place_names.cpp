#include "io/lists/place_names.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/text.hpp"
#include "io/text/headings.hpp"

namespace tqdeim::io {

std::map<std::string, Index> entries_by_name(const PlaceLabel& label) {
  std::map<std::string, Index> entries;
  std::map<std::string, Index> shortened;
  for (Index entry = 0; entry < std::ssize(label.texts); ++entry) {
    const auto add = [&](std::map<std::string, Index>& to, const std::string& name) {
      const auto [position, fresh] = to.emplace(comparable_name(name), entry);
      if (!fresh) position->second = -1;
    };
    add(entries, label.texts[entry]);
    if (const std::string bare = without_unit(label.texts[entry]); bare != label.texts[entry])
      add(shortened, bare);
  }
  entries.merge(shortened);
  return entries;
}

void refuse_name(const std::string& file, Index line, const std::string& name,
                 const PlaceLabel& label) {
  const bool twice = entries_by_name(label).contains(comparable_name(name));
  refuse(file,
         fmt::format("line {}: '{}' is the name of {}", line, name.substr(0, 60),
                     twice ? "several places" : "no place"),
         twice ? "give its number in a column 'place'"
               : fmt::format("use the names of the data's '{}', such as '{}'", label.name,
                             label.texts[0]));
}

std::optional<std::vector<Index>> bare_names(const Table& table, const Labels& labels) {
  for (const PlaceLabel& label : place_labels(labels)) {
    if (label.texts.empty() || std::ssize(label.texts) != product(grid_extent(labels.grid)) ||
        !std::ranges::is_sorted(label.axes))
      continue;
    const auto entries = entries_by_name(label);
    const auto names_in = [&](const std::vector<std::string>& cells) {
      const std::string whole =
          join(cells, table.separator == ' ' ? " " : std::string{table.separator, ' '});
      return entries.contains(comparable_name(whole)) ? std::vector{whole} : cells;
    };
    const auto starts_with_name = [&](const std::vector<std::string>& cells) {
      return !cells.empty() && is_word(cells[0]) &&
             entries.contains(comparable_name(names_in(cells)[0]));
    };
    const bool headed = !starts_with_name(table.header);
    if (headed &&
        (table.rows == 0 || table.header.size() > 1 || !starts_with_name(table.head[0].cells)))
      continue;
    if (headed && !is_list_heading(table.header[0]) && !label.is_called(table.header[0]))
      refuse_name(table.name, table.header_line, table.header[0], label);
    std::vector<Index> places;
    const auto append = [&](Index line, const std::vector<std::string>& cells) {
      for (const std::string& name : names_in(cells)) {
        if (name.empty()) continue;
        const auto found = entries.find(comparable_name(name));
        if (found == entries.end() || found->second < 0) refuse_name(table.name, line, name, label);
        places.push_back(found->second);
      }
    };
    if (!headed) append(table.header_line, table.header);
    for (const Row& row : table) append(row.line, HeldRow(row).cells);
    return places;
  }
  return std::nullopt;
}

std::optional<std::vector<Index>> numerals_as_names(const Table& table, const Labels& labels,
                                                    std::vector<Message>& warnings) {
  for (const PlaceLabel& label : place_labels(labels)) {
    if (label.texts.empty() || labels.grid.size() > 1) continue;
    const auto entries = entries_by_name(label);
    std::vector<Index> places;
    Extent indices;
    bool padded = false;
    for (const Row& row : table) {
      for (const std::string& cell : HeldRow(row).cells) {
        places.push_back(entries.contains(cell) ? entries.at(cell) : -1);
        indices.push_back(parse_whole(cell).value_or(-1));
        padded = padded || (cell.size() > 1 && cell[0] == '0') ||
                 !Range{0, std::ssize(label.texts)}.contains(indices.back());
      }
    }
    if (places == indices || std::ranges::count(places, -1) > 0) continue;
    if (padded) return places;
    warnings.emplace_back(fmt::format(
        "{}: its numbers are taken as flat indices; under the heading '{}' they would be names",
        table.name, label.name));
  }
  return std::nullopt;
}

std::optional<std::vector<double>> amounts_beside_names(const Table& table, const Labels& labels) {
  for (const PlaceLabel& label :
       labels.grid.size() == 1 ? place_labels(labels) : std::vector<PlaceLabel>()) {
    if (label.texts.size() < 2 || table.columns != 2 ||
        table.rows + (table.header.empty() ? 0 : 1) != std::ssize(label.texts))
      continue;
    const auto entries = entries_by_name(label);
    std::vector<double> amounts(label.texts.size(), NAN);
    const auto take = [&](const Row& row) {
      const auto found =
          entries.find(comparable_name(text_in_cell(row.cells.empty() ? "" : row.cells[0])));
      if (row.cells.size() != 2 || found == entries.end() || found->second < 0) return false;
      amounts[found->second] = table.number(row, 1);
      return true;
    };
    if ((table.header.empty() ||
         take({table.header_line, {table.header.begin(), table.header.end()}})) &&
        std::ranges::all_of(table, take))
      return amounts;
  }
  return std::nullopt;
}

}  // namespace tqdeim::io
