#include "io/readings/log_table.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "core/dates.hpp"
#include "io/dataset/selection.hpp"

namespace tqdeim::io {
namespace {

/// What a column holds if it holds no readings.
enum class ColumnKind : std::uint8_t { other, date, time_of_day, hours, time, counter, sample };

std::vector<std::string> column_cells(const TextTable& table, Index column) {
  std::vector<std::string> cells;
  for (const auto& row : table.rows) cells.push_back(row.cells[column]);
  return cells;
}

std::size_t count_different(const TextTable& table, Index column) {
  const std::vector<std::string> cells = column_cells(table, column);
  return std::set(cells.begin(), cells.end()).size();
}

/// A logger writes its header again when it restarts, and may be in the middle of its last line.
void drop_stray_rows(TextTable& table, std::vector<Message>& warnings) {
  std::erase_if(table.rows, [&](const TextRow& row) { return row.cells == table.header; });
  if (table.rows.size() < 2 || table.rows.back().cells.size() >= table.rows[0].cells.size() ||
      !std::ranges::any_of(table.rows[0].cells,
                           [](const std::string& cell) { return is_date(cell); }))
    return;
  warnings.emplace_back(
      fmt::format("{}: line {} is cut short, and is left out", table.name, table.rows.back().line));
  table.rows.pop_back();
}

/// Where no count of rows is expected and no time is given, only the row itself can tell of a step
/// without readings. Spreadsheets leave such rows above the header and at the end, which stay out.
void restore_empty_rows(TextTable& table) {
  Range lines{table.rows[0].line, table.rows.back().line};
  while (std::ranges::binary_search(table.empty_lines, lines.begin - 1)) --lines.begin;
  const std::vector<std::string> cells(table.columns());
  for (const Index line : table.empty_lines) {
    if (lines.contains(line)) table.rows.push_back({line, cells});
  }
  std::ranges::sort(table.rows, {}, &TextRow::line);
}

ColumnKind kind_of_column(const TextTable& table, Index column) {
  const auto filled =
      std::ranges::find_if(table.rows, [&](const auto& row) { return !row.cells[column].empty(); });
  if (filled == table.rows.end()) return ColumnKind::other;
  if (is_date(filled->cells[column])) return ColumnKind::date;
  if (parse_time_of_day(filled->cells[column])) return ColumnKind::time_of_day;
  if (column >= std::ssize(table.header)) return ColumnKind::other;
  const std::string name = lower_case(table.header[column]);
  if (name == "sample") return ColumnKind::sample;
  if (is_among(name, " hour hours hr ")) return ColumnKind::hours;
  for (const char* start : {"time", "step", "date", "t ", "t("}) {
    if (name.starts_with(start) || name == "t") return ColumnKind::time;
  }
  return name.empty() || name.starts_with("index") || name.starts_with("unnamed")
             ? ColumnKind::counter
             : ColumnKind::other;
}

/// A header of bare place numbers looks like readings, and NumPy writes its header as a comment.
void find_header(TextTable& table, const ReadingTarget& model) {
  if (!table.header.empty() || table.rows.empty()) return;
  const std::vector<std::string>& first = table.rows[0].cells;
  const auto has_fraction = [](const std::string& cell) {
    return parse_number(cell) && !parse_whole(cell) && !std::isnan(*parse_number(cell));
  };
  // Readings may well equal their places, if there is only one or there are many others.
  const bool telling =
      std::ssize(first) == model.channels()
          ? model.channels() > 1 || std::ssize(table.rows) == model.times() + 1 ||
                !parse_number(first[0])
          : std::ranges::any_of(first, is_word) ||
                (table.rows.size() > 1 && std::ranges::none_of(first, has_fraction) &&
                 std::ranges::any_of(table.rows[1].cells, has_fraction));
  const bool by_variable = std::ranges::any_of(
      variable_names(model.labels),
      [&](const std::string& name) { return !name.empty() && first[0].ends_with(":" + name); });
  if (by_variable || (telling && !is_date(first[0]) && !parse_time_of_day(first[0]) &&
                      names_every_channel(first, model))) {
    table.header = first;
    table.rows.erase(table.rows.begin());
  } else if (table.last_comment.size() == first.size() &&
             names_every_channel(table.last_comment, model)) {
    table.header = table.last_comment;
  }
}

/// Sets the times and samples of a log from the columns `others`, and returns those of no use.
std::vector<std::string> take_labels(const TextTable& table, const Extent& others, Log& log) {
  std::map<ColumnKind, Index> columns;
  std::vector<std::string> skipped;
  for (const Index column : others) {
    const ColumnKind kind = kind_of_column(table, column);
    // Of two columns of dates, one may be that of the download.
    if (kind == ColumnKind::date && columns.contains(kind) &&
        count_different(table, column) > count_different(table, columns[kind]))
      columns.erase(kind);
    const bool taken = kind != ColumnKind::other && columns.emplace(kind, column).second;
    if (!taken && column < std::ssize(table.header) && !table.header[column].empty())
      skipped.push_back(table.header[column]);
  }
  using enum ColumnKind;
  if (columns.contains(sample)) log.samples = column_cells(table, columns[sample]);
  for (const ColumnKind kind : {date, time_of_day, time, hours, counter}) {
    if (log.times.empty() && columns.contains(kind)) log.times = column_cells(table, columns[kind]);
  }
  // The day and the time of day can have a column each.
  const bool days_only =
      columns.contains(date) && std::ranges::none_of(log.times, [](const std::string& cell) {
        return cell.find(':') != std::string::npos;
      });
  for (const ColumnKind kind : {time_of_day, hours}) {
    if (!days_only || !columns.contains(kind)) continue;
    for (Index i = 0; i < log.rows(); ++i) log.times[i] += " " + table.rows[i].cells[columns[kind]];
    break;
  }
  return skipped;
}

Log rows_as_steps(const TextTable& table, const Extent& columns, std::vector<Message>& warnings) {
  Log log{table.name, {}, {}, {}, {}};
  for (const auto& row : table.rows) {
    log.lines.push_back(row.line);
    for (const Index column : columns) log.values.push_back(table.number(row, column));
  }
  Extent others(table.columns());
  std::iota(others.begin(), others.end(), 0);
  std::erase_if(others, [&](Index column) { return std::ranges::count(columns, column) > 0; });
  if (const std::vector<std::string> skipped = take_labels(table, others, log); !skipped.empty()) {
    warnings.emplace_back(fmt::format("{}: {} of no sensor skipped: {}", table.name,
                                      counted(std::ssize(skipped), "column"), first_few(skipped)));
  }
  return log;
}

Log rows_as_sensors(const TextTable& table, Range columns, const ReadingTarget& model,
                    std::vector<Message>& warnings) {
  const std::vector<std::string> labels =
      columns.begin > 0 ? column_cells(table, 0) : std::vector<std::string>();
  Extent rows(model.channels());
  std::iota(rows.begin(), rows.end(), 0);
  if (names_every_channel(labels, model)) {
    rows = columns_by_name(table.name, labels, model, warnings);
  } else {
    check_unnamed_columns(table.name, labels, model, warnings);
  }
  Log log{table.name, Extent(columns.size(), 1), {}, {}, {}};
  const bool dated =
      std::ssize(table.header) >= columns.end && is_date(table.header[columns.begin]);
  for (Index column = columns.begin; column < columns.end; ++column) {
    if (dated) log.times.push_back(table.header[column]);
    for (const Index row : rows) log.values.push_back(table.number(table.rows[row], column));
  }
  return log;
}

/// The columns after those that label the rows, and before those that trailing separators make.
Range columns_of_readings(const TextTable& table, const ReadingTarget& model) {
  const ColumnKind kind = kind_of_column(table, 0);
  const bool of_sensors = (!table.header.empty() && is_among(table.header[0], " sensor place ")) ||
                          (std::ssize(table.rows) == model.channels() &&
                           names_every_channel(column_cells(table, 0), model));
  Range columns{of_sensors || (kind != ColumnKind::other && kind != ColumnKind::hours &&
                               kind != ColumnKind::sample)
                    ? 1
                    : 0,
                table.columns()};
  const auto too_many = [&] {
    return columns.size() > model.channels() &&
           !(std::ssize(table.rows) == model.channels() && columns.size() == model.times());
  };
  while (too_many() && kind_of_column(table, columns.begin) != ColumnKind::other) ++columns.begin;
  const auto last_is_empty = [&] {
    return std::ranges::all_of(table.rows,
                               [&](const auto& row) { return row.cells[columns.end - 1].empty(); });
  };
  const auto fits_turned = [&] {
    return std::ssize(table.rows) == model.channels() && columns.size() > model.times();
  };
  while ((too_many() || (columns.size() != model.channels() && fits_turned())) && last_is_empty())
    --columns.end;
  return columns;
}

}  // namespace

Log log_in(TextTable table, const ReadingTarget& model, std::string_view axes,
           std::vector<Message>& warnings) {
  drop_stray_rows(table, warnings);
  find_header(table, model);
  if (model.takes_any_length() && table.columns() == model.channels()) restore_empty_rows(table);
  const Index rows = std::ssize(table.rows);
  const Index channels = model.channels();
  const std::vector<Role> roles = axes.empty() ? std::vector<Role>() : parse_axes(axes);
  const bool turned = roles == std::vector{Role::space, Role::time};
  const Message name_the_axes =
      "use " + option("axes", "time,space") + " or " + option("axes", "space,time");
  if (!roles.empty() && !turned && roles != std::vector{Role::time, Role::space})
    refuse_readings(table.name, "a table has two axes", name_the_axes);
  const auto header = std::span<const std::string>(table.header)
                          .first(std::min(std::ssize(table.header), table.columns()));
  const Range columns = columns_of_readings(table, model);
  const bool timed =
      columns.begin > 0 && ((!header.empty() && lower_case(header[0]).starts_with('t')) ||
                            kind_of_column(table, 0) == ColumnKind::date);
  // The shape alone cannot tell a record of another length from a table with a wrong column.
  const bool any_length = turned && model.takes_any_length() && !columns.empty();
  const bool by_sensor = rows == channels && (columns.size() == model.times() || any_length) &&
                         (roles.empty() ? !timed : turned);
  // The times above a row for each sensor can be the numbers of places too.
  if (!turned && !(by_sensor && columns.size() != channels) && names_every_channel(header, model))
    return rows_as_steps(table, columns_by_name(table.name, header, model, warnings), warnings);
  const bool by_time = columns.size() == channels && !turned;
  if (by_time && by_sensor && channels > 1) {
    refuse_readings(table.name,
                    "it is square, so it is ambiguous whether rows are time steps or sensors",
                    name_the_axes);
  }
  if (by_sensor && !by_time) return rows_as_sensors(table, columns, model, warnings);
  if (turned && names_every_channel(header, model)) {
    refuse_readings(table.name, "its header names the sensors, so its rows are time steps",
                    "use " + option("axes", "time,space"));
  }
  if (std::ssize(header) >= columns.end)
    check_unnamed_columns(table.name, header.subspan(columns.begin, columns.size()), model,
                          warnings);
  if (!by_time) {
    refuse_readings(table.name,
                    fmt::format("it has {} of {}, and the model needs {} of {}",
                                counted(rows, "row"), counted(columns.size(), "reading"),
                                counted(model.times(), "time step"), channels_text(model.summary)),
                    fmt::format("give a column for each sensor, and head each with its place, as "
                                "in '{}', so that other columns are skipped",
                                channel_headings(model)[0]));
  }
  Extent positions(channels);
  std::iota(positions.begin(), positions.end(), columns.begin);
  return rows_as_steps(table, positions, warnings);
}

}  // namespace tqdeim::io
