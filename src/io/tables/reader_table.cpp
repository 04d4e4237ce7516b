#include <fnmatch.h>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "io/storage/kept_file.hpp"
#include "io/tables/table_files.hpp"

namespace tqdeim::io {

std::shared_ptr<Table> open_table(const fs::path& path, TableKind kind, const MemoryInputs& memory,
                                  const std::string& missing) {
  Table::Open open;
  if (const MemoryInput* input = memory_named(path, memory)) {
    open = [held = held_bytes(input->table.value_or(""))] { return held; };
  } else {
    open = [file = std::make_shared<KeptFile>(path)] { return file->open(); };
  }
  return std::make_shared<Table>(
      path.string(), open, kind,
      missing.empty() ? std::vector<std::string>() : split(missing, ','));
}

Extent picked_by(const std::string& patterns, std::span<const std::string> names,
                 const std::string& table) {
  std::set<Index> picked;
  for (const std::string& pattern : split(patterns, ',')) {
    bool found = false;
    for (Index i = 0; i < std::ssize(names); ++i) {
      if (names[i] != pattern && name_and_unit(names[i]).first != pattern &&
          fnmatch(pattern.c_str(), names[i].c_str(), 0) != 0)
        continue;
      picked.insert(i);
      found = true;
    }
    if (!found)
      refuse(table, fmt::format("it has no place '{}' for ", pattern) + option("columns"),
             names.empty() ? "give it a header" : "it has " + first_few(names));
  }
  return {picked.begin(), picked.end()};
}

Variable series_in(const Table& table, const RowClock& clock, RowTimes times, Labels stations) {
  if (times.first_bad) {
    const HeldRow row = table.row_at(*times.first_bad);
    refuse(table.name,
           fmt::format("line {}: '{}' is no {}", row.line, clock.text(row.view()),
                       times.kind == TimeKind::dates ? "date" : "time"),
           "write it as a number or as 2024-02-01 06:00, or leave the row out");
  }
  Variable variable{.type = "text", .axis_names = {"time", "station"}, .caveats = table.caveats};
  append(variable.caveats, times.caveats);
  variable.guesses = table.guesses();
  if (!clock.guess().empty()) variable.guesses.push_back(clock.guess());
  variable.geometries = {std::make_shared<const Geometry>(
      Geometry{table.name, [stations = std::move(stations)](bool) { return stations; }})};
  variable.times = std::move(static_cast<StepTimes&>(times));
  return variable;
}

std::unique_ptr<DataFile> try_table(const fs::path& path, bool by_columns, const Inputs& inputs) {
  const std::shared_ptr<Table> table =
      open_table(path, TableKind::numbers, inputs.memory, inputs.missing);
  if (table->rows == 0) return nullptr;
  if (!table->header.empty() && std::ssize(table->header) != table->columns) {
    refuse(table->name,
           fmt::format("its header in line {} has {}, and its rows have {}", table->header_line,
                       counted(std::ssize(table->header), "heading"),
                       counted(table->columns, "value")),
           "give each column one heading, in quotes if it holds a separator");
  }
  Columns columns(*table);
  const RowClock clock(*table, columns, {inputs.timezone});
  const Extent stations = station_columns(*table, columns, clock, by_columns);
  const bool in_time = clock.kind != TimeKind::none && clock.kind != TimeKind::counts &&
                       std::ranges::any_of(clock.used, [&](Index column) {
                         return columns.count_different(column) > 1;
                       });
  std::unique_ptr<DataFile> file = !stations.empty()
                                       ? long_table(table, columns, clock, stations, inputs)
                                   : by_columns || (!in_time && looks_like_a_snapshot(*table))
                                       ? snapshot_table(table, clock)
                                       : record_table(table, std::move(columns), inputs);
  // A thousand tables stay in memory for as long as they are read.
  table->head = {};
  return file;
}

}  // namespace tqdeim::io
