#include "io/lists/site_table.hpp"

#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/space.hpp"
#include "io/lists/list_table.hpp"
#include "io/text/headings.hpp"

namespace tqdeim::io {
namespace {

/// Those under a heading of names, or else in the first column of words; numbers without either.
std::vector<std::string> names_of_sites(const Table& table) {
  std::optional<Index> column =
      column_named(table, {"name", "site", "station", "sensor", "id", "label"});
  for (Index i = 0; !column && i < table.columns; ++i) {
    if (table.kind_of(table.head[0].cells[i]) == CellKind::text) column = i;
  }
  std::vector<std::string> names;
  std::set<std::string> seen;
  for (const Row& row : table) {
    names.push_back(column ? text_in_cell(row.cells[*column])
                           : fmt::format("site {}", names.size()));
    if (names.back().empty() || !seen.insert(comparable_name(names.back())).second)
      refuse(table.name,
             fmt::format("line {}: the name '{}' is empty or taken", row.line, names.back()),
             "give each site a name of its own");
  }
  return names;
}

}  // namespace

Labels read_sites(const std::string& name, const MemoryInputs& memory, const Labels& data,
                  std::vector<Message>& warnings) {
  Table table = list_in(name, memory, warnings);
  if (table.rows == 0 || std::ssize(table.header) != table.require_even_rows())
    refuse(name, "it is no table with a heading above each column",
           "give a row for each site, under headings such as name,x,y");
  Labels sites{{{table.rows, "site"}},
               {{.name = "name", .axes = {0}, .texts = names_of_sites(table)}}};
  const std::vector<PlaceLabel> needed = locating_labels(data);
  for (const PlaceLabel& label : place_labels(data)) {
    const auto heading = std::ranges::find_if(table.header, [&](const std::string& each) {
      return !label.numbers.empty() && label.is_called(bare_heading(each));
    });
    const bool locates = std::ranges::count(needed, label.name, &PlaceLabel::name) > 0;
    if (heading == table.header.end() && locates)
      refuse(name, fmt::format("it has no column '{}', along which the places differ", label.name),
             "add one");
    // The one z of a plane mesh is of use to whoever places the probes.
    const bool constant =
        !label.numbers.empty() && label.bounds().second - label.bounds().first <= label.slack();
    if (!locates && !constant) continue;
    const Index column = heading - table.header.begin();
    if (locates && !same_units(table.unit(column), label.units))
      refuse(name,
             fmt::format("its {} is in {}, and that of the data in {}", label.name,
                         table.unit(column), label.units),
             "convert it");
    Coordinate& own = sites.auxiliary.emplace_back(
        Coordinate{.name = label.name, .axes = {0}, .units = label.units});
    for (const Row& row : table) {
      own.numbers.push_back(heading != table.header.end() ? table.number(row, column)
                                                          : label.numbers[0]);
      if (!std::isfinite(own.numbers.back()))
        refuse(name, fmt::format("line {} has no {}", row.line, label.name), "give it one");
    }
  }
  return sites;
}

}  // namespace tqdeim::io
