#include "io/readings/live_columns.hpp"

#include <cmath>

#include "io/storage/kept_file.hpp"
#include "io/text/specimen.hpp"

namespace tqdeim::io {

Cells cells_of_line(const std::string& line) {
  return cells_of(line, find_separator(std::array{HeadLine{0, line}}));
}

std::unique_ptr<Table> LiveColumns::table_of(const Source& source, const std::string& head,
                                             const std::string& line) {
  const std::string& missing = source.inputs.missing;
  auto table = std::make_unique<Table>(
      source.name, [held = held_bytes(head + line + "\n")] { return held; }, TableKind::numbers,
      missing.empty() ? std::vector<std::string>() : split(missing, ','));
  if (table->rows > 1 && names_every_channel(table->head[0].cells, source.model))
    table->take_first_row_as_header();
  prefer_header_of_sensors(*table, source.model);
  const std::vector<std::string> halves = split(line, ',');
  if (source.model.channels() == 1 && halves.size() == 2 && parse_whole(halves[0]) &&
      parse_whole(halves[1]) && !table->header.empty() && head.find(',') == std::string::npos) {
    refuse_readings(source.where, "it is ambiguous whether its comma is a decimal one",
                    "write a decimal point, or name both columns");
  }
  return table;
}

LiveColumns::LiveColumns(const Source& source, std::unique_ptr<Table> table)
    : model_(source.model),
      table_(std::move(table)),
      columns_(columns_for(source)),
      times_(*table_, columns_.all, {source.inputs.timezone, model_.labels.clock}) {
  if (source.inputs.columns.empty()) columns_.warn_of_skipped(*table_, times_, warnings);
}

LogColumns LiveColumns::columns_for(const Source& source) {
  for (const Caveat& caveat : table_->caveats) warnings.push_back(source.name + ": " + caveat.text);
  try {
    if (table_->rows == 0) refuse_readings(source.name, "it has no numbers", "");
    return {*table_, model_, source.inputs.columns, false, warnings};
  } catch (const Error&) {
    if (!table_->header.empty()) throw;
    refuse_readings(
        source.where,
        table_->columns == model_.channels()
            ? "not all of its cells are readings"
            : fmt::format("it has {}, where {} are expected", counted(table_->columns, "cell"),
                          model_.channels()),
        fmt::format("give the readings of {} in each line, with an empty cell for a gap; a header "
                    "such as '{}' lets other columns be skipped",
                    channels_text(model_.summary), join(channel_headings(model_), ",")));
  }
}

LiveColumns::Line LiveColumns::read(const std::string& line, const std::string& where) const {
  const Table& table = *table_;
  const auto fits = [&](const Cells& cells) {
    return std::ssize(cells) >= table.least_columns && std::ssize(cells) <= table.columns &&
           std::ssize(cells) > std::ranges::max(columns_.of_channels);
  };
  const auto is_clean = [&](const Cells& cells) {
    return fits(cells) && std::ranges::none_of(columns_.of_channels, [&](Index column) {
             return table.kind_of(cells[column]) == CellKind::text;
           });
  };
  Row row{0, {}};
  split_line(line, table.separator, table.columns, row.cells);
  // The separator may change from line to line.
  if (std::ssize(row.cells) != table.columns || !is_clean(row.cells)) {
    Cells own = cells_of_line(line);
    if (is_clean(own) || (!fits(own) && !fits(row.cells))) row.cells = std::move(own);
  }
  if (!fits(row.cells)) {
    refuse_readings(
        where,
        fmt::format("it has {}, where {} are expected", counted(std::ssize(row.cells), "cell"),
                    table.columns),
        fmt::format("give the readings of {} in each line, with an empty cell for a gap",
                    channels_text(model_.summary)));
  }
  row.cells.resize(table.columns);
  Line found{.time = LineTime::of(times_, row)};
  for (const Index column : columns_.all.with(ColumnRole::sample))
    found.time.sample = row.cells[column];
  for (const Index column : columns_.of_channels) {
    const std::string_view cell = row.cells[column];
    const double number =
        table.kind_of(cell) == CellKind::gap ? NAN : number_in_cell(cell).value_or(HUGE_VAL);
    found.readings.push_back(std::isinf(number) ? NAN : number);
    if (std::isinf(number)) found.unreadable.emplace_back(cell.substr(0, 60));
  }
  return found;
}

}  // namespace tqdeim::io
