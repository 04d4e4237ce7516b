#include <algorithm>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "io/tables/table_files.hpp"

namespace tqdeim::io {
namespace {

class RecordArray final : public Array {
 public:
  RecordArray(std::shared_ptr<Table> table, std::shared_ptr<const Extent> columns)
      : table_(std::move(table)), columns_(std::move(columns)) {}

  void read(const Box& box, std::span<double> values) override {
    auto next = values.begin();
    for (const Row& row : table_->some(box[0])) {
      for (Index place = box[1].begin; place < box[1].end; ++place)
        *next++ = table_->number(row, (*columns_)[place]);
    }
  }

 private:
  std::shared_ptr<Table> table_;
  std::shared_ptr<const Extent> columns_;
};

std::vector<double> numbers_of_row(const HeldRow& row, const Extent& columns) {
  std::vector<double> numbers;
  for (const Index column : columns)
    numbers.push_back(number_in_cell(row.cells[column]).value_or(NAN));
  return numbers;
}

/// Whether the first row is distinct whole numbers above fractions, as the numbers of stations are.
bool starts_with_numbered_places(const Table& table) {
  if (!table.header.empty() || table.head.size() < 3) return false;
  const auto is_whole = [](const std::string& cell) {
    return cell.find_first_not_of("0123456789") == std::string::npos && !cell.empty();
  };
  const std::vector<std::string>& first = table.head[0].cells;
  return first.size() > 1 && std::ranges::all_of(first, is_whole) &&
         std::set(first.begin(), first.end()).size() == first.size() &&
         std::ranges::any_of(table.head[1].cells, has_fraction);
}

/// Whether most of the first row is far from all values below it, as numbers of stations are.
bool starts_with_outliers(const Columns& columns, const Extent& places) {
  Index count = 0;
  for (const Index column : places) {
    const std::vector<double> numbers = columns.numbers_in(column);
    if (numbers.size() < 8 || std::floor(numbers[0]) != numbers[0]) return false;
    const auto [least, most] = std::ranges::minmax(std::span(numbers).subspan(1));
    count += numbers[0] - most > 3 * (most - least) ? 1 : 0;
  }
  return 2 * count > std::ssize(places);
}

/// Of what may be a header or times, and is taken as values.
void doubt_the_values(const Table& table, const Columns& columns, const RowClock& clock,
                      const Extent& places, std::vector<Caveat>& caveats) {
  const bool positions = places.size() > 5 && table.head.size() > 1 &&
                         rises_throughout(numbers_of_row(table.head[0], places)) &&
                         !rises_throughout(numbers_of_row(table.head[1], places));
  if (table.header.empty() && (positions || starts_with_outliers(columns, places))) {
    caveats.push_back(
        {"its first row is taken as values, though it looks like a header; if it is one, put a "
         "letter before each name",
         "header"});
  }
  const auto rising = [&](Index column) {
    return columns.numbers_in(column).size() >= 8 && rises_throughout(columns.numbers_in(column));
  };
  if (clock.kind == TimeKind::none && places[0] == 0 && rising(0) &&
      !(places.size() > 1 && rising(places[1]))) {
    caveats.push_back(
        {"its first column rises throughout, and is taken as a place; if it holds times, head it "
         "'time'",
         "rising"});
  }
}

/// No measurement goes up by one in each row.
void doubt_a_counter(const Table& table, const Columns& columns, const Extent& places,
                     std::vector<Caveat>& caveats) {
  for (const Index column : table.head.size() < 8 || table.header.empty()
                                ? Extent()
                                : Extent{places[0], places.back()}) {
    std::vector<double> numbers = columns.numbers_in(column);
    numbers.resize(table.head.size());
    if (!are_whole(numbers) || !rises_throughout(numbers) ||
        numbers.back() - numbers[0] != to_double(std::ssize(numbers) - 1))
      continue;
    caveats.push_back(
        {fmt::format("its column '{}' counts up, and is taken as a place; ", table.header[column]) +
             option("columns") + " can leave it out",
         "rising"});
    return;
  }
}

void warn_of_skipped_columns(const Table& table, const Columns& columns, const RowClock& clock,
                             Variable& variable) {
  std::vector<std::string> skipped;
  for (Index column = 0; column < table.columns; ++column) {
    const ColumnRole role = columns.roles[column];
    if (role == ColumnRole::value || role == ColumnRole::padding ||
        std::ranges::count(clock.used, column) > 0)
      continue;
    if (role != ColumnRole::counter) {
      skipped.push_back(table.header.empty() ? std::to_string(column) : table.header[column]);
    } else if (!table.heading(column).empty()) {
      variable.guesses.push_back(fmt::format("'{}' counts rows", table.heading(column)));
    }
  }
  if (skipped.empty()) return;
  variable.caveats.push_back(
      {fmt::format("{} of no place skipped: {}", counted(std::ssize(skipped), "column"),
                   first_few(skipped)),
       "skipped"});
}

/// Counts, times of day and words say nothing of a record's clock.
RowTimes times_of_record(const Table& table, const Columns& columns, const RowClock& clock,
                         Index places) {
  const bool wordy = clock.kind == TimeKind::numbers && columns.numbers_in(clock.used[0]).empty();
  if (wordy) {
    RowTimes none;
    none.caveats.push_back({fmt::format("'{}' is no time that tqdeim reads, so the rows keep their "
                                        "order; write it as 2024-02-01 06:00+01:00",
                                        clock.text(table.head[0].view())),
                            "unread"});
    return none;
  }
  if (clock.kind == TimeKind::counts || clock.kind == TimeKind::times_of_day) return {};
  RowTimes times = clock.read();
  if (times.first_bad) return times;
  const auto fall = std::ranges::adjacent_find(times.values, std::greater_equal());
  if (fall == times.values.end()) return times;
  if (times.kind == TimeKind::numbers)
    times.caveats.push_back({fmt::format("its times do not rise at line {}",
                                         table.row_at(fall - times.values.begin() + 1).line),
                             "falling"});
  const Index different = std::ssize(distinct(times.values));
  if (table.rows > 4 && 2 * different <= table.rows &&
      (places <= 3 || !columns.with(ColumnRole::other).empty()) &&
      columns.with(ColumnRole::sample).empty()) {
    refuse(table.name, "its rows repeat their times, as in a table with a row for each reading",
           "head the column of the stations 'station', or give a row for each step and a column "
           "for each place");
  }
  return times;
}

}  // namespace

std::unique_ptr<DataFile> record_table(const std::shared_ptr<Table>& table, Columns columns,
                                       const Inputs& inputs) {
  if (starts_with_numbered_places(*table)) {
    table->take_first_row_as_header();
    columns = Columns(*table);
    table->caveats.push_back(
        {"its first row is distinct whole numbers above fractions, and is taken as a header with "
         "the names of the places",
         "header"});
  }
  Extent places =
      inputs.columns.empty() ? Extent() : picked_by(inputs.columns, table->header, table->name);
  // A pattern such as T* is not meant for TIMESTAMP.
  if (!places.empty()) {
    const std::vector<std::string> named = split(inputs.columns, ',');
    std::erase_if(places, [&](Index column) {
      const ColumnRole role = columns.roles[column];
      return role != ColumnRole::value && role != ColumnRole::name &&
             role != ColumnRole::coordinate &&
             std::ranges::count(named, table->header[column]) == 0;
    });
  }
  if (!places.empty()) columns = Columns(*table, places);
  if (inputs.columns.empty()) places = columns.with(ColumnRole::value);
  if (places.empty())
    refuse(table->name, "it has no column of numbers beside its times",
           "give a column for each place");
  const RowClock clock(*table, columns, {inputs.timezone});
  if (clock.kind != TimeKind::none) table->pass_over_empty_rows();
  Labels labels;
  std::set<std::string> units;
  if (!table->header.empty()) {
    std::vector<std::string>& names = labels.auxiliary.emplace_back(Coordinate{"name", {0}}).texts;
    for (const Index column : places) {
      names.push_back(table->header[column]);
      units.insert(table->unit(column));
    }
  }
  auto file = std::make_unique<TableFile>();
  file->format = "CSV record";
  Variable& variable = file->variables.emplace_back(
      series_in(*table, clock, times_of_record(*table, columns, clock, std::ssize(places)),
                std::move(labels)));
  if (inputs.columns.empty()) {
    doubt_the_values(*table, columns, clock, places, variable.caveats);
    if (clock.kind != TimeKind::none) doubt_a_counter(*table, columns, places, variable.caveats);
    warn_of_skipped_columns(*table, columns, clock, variable);
  }
  variable.name =
      memory_named(table->name, inputs.memory) != nullptr ? "data" : fs::path(table->name).stem();
  variable.extent = {table->rows, std::ssize(places)};
  variable.attributes["units"] = units.size() == 1 ? *units.begin() : "";
  // Each line is split whole, however few of its places are wanted.
  variable.long_run = std::ssize(places);
  variable.reopen = [table, own = std::make_shared<const Extent>(places)] {
    return std::make_unique<RecordArray>(table, own);
  };
  return file;
}

}  // namespace tqdeim::io
