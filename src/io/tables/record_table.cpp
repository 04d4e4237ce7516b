#include <algorithm>
#include <cmath>
#include <set>

#include "core/dates.hpp"
#include "core/failure.hpp"
#include "io/tables/table_files.hpp"
#include "io/text/text_table.hpp"

namespace tqdeim::io {
namespace {

class RecordArray final : public Array {
 public:
  RecordArray(std::shared_ptr<TableRows> table, std::shared_ptr<const Extent> columns)
      : table_(std::move(table)), columns_(std::move(columns)) {}

  void read(const Box& box, std::span<double> values) override {
    auto next = values.begin();
    table_->for_each(box[0], [&](Index line, TableRows::Cells cells) {
      for (Index place = box[1].begin; place < box[1].end; ++place)
        *next++ = table_->number(cells[(*columns_)[place]], line);
    });
  }

 private:
  std::shared_ptr<TableRows> table_;
  std::shared_ptr<const Extent> columns_;
};

/// Tells the columns of places from those that say when a row is, and from any others.
class RecordLayout {
 public:
  explicit RecordLayout(TableRows& table) : table_(table) {
    for (Index column = 0; column < table.columns; ++column) {
      const Kind kind = kind_of(column);
      if (kind == Kind::place) {
        places.push_back(column);
      } else if (kind == Kind::other ||
                 (kind != Kind::padding && !found_.emplace(kind, column).second)) {
        skipped_.push_back(table.header.empty() ? std::to_string(column) : table.header[column]);
      }
    }
    if (places.empty())
      refuse(table.name, "it has no column of numbers beside its times",
             "give a column for each place");
    read_times();
    add_doubts();
  }

  Extent places;
  StepTimes times;
  std::vector<Caveat> caveats;

 private:
  enum class Kind : std::uint8_t { place, date, time_of_day, time, counter, padding, other };

  [[nodiscard]] std::vector<double> head_numbers(Index column) const {
    std::vector<double> numbers;
    for (const TextRow& row : table_.head)
      numbers.push_back(number_in_cell(row.cells[column]).value_or(NAN));
    return numbers;
  }

  [[nodiscard]] bool rises(Index column) const {
    const std::vector<double> numbers = head_numbers(column);
    return std::ranges::adjacent_find(numbers, [](double a, double b) { return !(b > a); }) ==
           numbers.end();
  }

  [[nodiscard]] Kind kind_of(Index column) const {
    const bool headed = !table_.header.empty();
    const std::string heading = headed ? table_.header[column] : "";
    const auto filled = std::ranges::find_if(
        table_.head, [&](const TextRow& row) { return !is_missing_mark(row.cells[column]); });
    if (filled == table_.head.end())
      return heading.empty() && (headed || column == table_.columns - 1) ? Kind::padding
                                                                         : Kind::place;
    const std::string& cell = filled->cells[column];
    if (is_date(cell)) return Kind::date;
    if (parse_time_of_day(cell)) return Kind::time_of_day;
    const auto is_text = [&](const TextRow& row) { return is_word(row.cells[column]); };
    if (std::ranges::all_of(table_.head, is_text)) return Kind::other;
    // A station may be called T.
    const std::string name = lower_case(name_and_unit(heading).first);
    if (is_time_heading(heading) || (column == 0 && name == "t" && rises(column)))
      return Kind::time;
    if (headed &&
        (name.empty() || name.starts_with("unnamed") || is_among(name, " index step timestep ")))
      return Kind::counter;
    return is_among(name, " year month day hour minute second weekday sample ") ? Kind::other
                                                                                : Kind::place;
  }

  void read_times() {
    const Kind kind = found_.contains(Kind::date) ? Kind::date : Kind::time;
    if (!found_.contains(kind)) return;
    const Index column = found_[kind];
    const bool with_hours = kind == Kind::date && found_.contains(Kind::time_of_day) &&
                            table_.head[0].cells[column].find(':') == std::string::npos;
    std::vector<std::string> cells;
    Extent lines;
    table_.for_each({0, table_.rows}, [&](Index line, TableRows::Cells row) {
      cells.push_back(text_in_cell(row[column]) +
                      (with_hours ? " " + text_in_cell(row[found_[Kind::time_of_day]]) : ""));
      lines.push_back(line);
    });
    const auto refuse_row = [&](Index row) {
      refuse(table_.name,
             fmt::format("line {}: '{}' is no {}", lines[row], cells[row].substr(0, 60),
                         kind == Kind::date ? "date" : "time"),
             "write it as a number or as 2024-02-01 06:00, or leave the row out");
    };
    if (kind == Kind::time) {
      times.units = name_and_unit(table_.header[column]).second;
      for (const std::string& cell : cells) {
        if (!std::isfinite(times.values.emplace_back(number_in_cell(cell).value_or(NAN))))
          refuse_row(std::ssize(times.values) - 1);
      }
      const auto fall = std::ranges::adjacent_find(times.values, std::greater_equal());
      if (fall != times.values.end()) {
        caveats.push_back({fmt::format("its times do not rise at line {}",
                                       lines[fall - times.values.begin() + 1]),
                           "falling"});
      }
    } else {
      const DateColumn dates = read_dates(cells, Calendar::standard);
      if (dates.first_bad) refuse_row(*dates.first_bad);
      times = {Calendar::standard, "", dates.times};
      if (const auto row = dates.first_ambiguous) {
        caveats.push_back(
            {ambiguity_text(lines[*row], cells[*row], dates.times[*row], Calendar::standard),
             "ambiguous"});
      }
    }
    if (places.size() <= 3 && table_.rows > 4 &&
        2 * std::ssize(std::set(times.values.begin(), times.values.end())) <= table_.rows) {
      refuse(table_.name, "its rows repeat their times, as in a table with a row for each reading",
             "give a row for each step and a column for each place, as pandas' pivot does");
    }
  }

  /// Whether most of the first row is far from all values below it, as numbers of stations are.
  [[nodiscard]] bool starts_with_outliers() const {
    Index count = 0;
    for (const Index column : places) {
      const std::vector<double> numbers = head_numbers(column);
      if (numbers.size() < 8 || std::floor(numbers[0]) != numbers[0]) return false;
      const auto [least, most] = std::ranges::minmax(std::span(numbers).subspan(1));
      count += numbers[0] - most > 3 * (most - least) ? 1 : 0;
    }
    return 2 * count > std::ssize(places);
  }

  /// Whether the first row rises throughout, as the positions of probes do, and the next does not.
  [[nodiscard]] bool starts_with_positions() const {
    const auto row_rises = [&](const TextRow& row) {
      const auto number = [&](Index column) {
        return number_in_cell(row.cells[column]).value_or(NAN);
      };
      return std::ranges::adjacent_find(
                 places, [](double a, double b) { return !(b > a); }, number) == places.end();
    };
    return places.size() > 5 && table_.head.size() > 1 && row_rises(table_.head[0]) &&
           !row_rises(table_.head[1]);
  }

  void add_doubts() {
    if (table_.header_is_numbers) {
      caveats.push_back(
          {"its first row is distinct whole numbers above fractions, and is taken as a header with "
           "the names of the places",
           "header"});
    } else if (table_.header.empty() && (starts_with_outliers() || starts_with_positions())) {
      caveats.push_back(
          {"its first row is taken as values, though it looks like a header; if it is one, put a "
           "letter before each name",
           "header"});
    }
    if (found_.empty() && table_.head.size() >= 8 && places[0] == 0 && rises(0) &&
        !(places.size() > 1 && rises(places[1]))) {
      caveats.push_back(
          {"its first column rises throughout, and is taken as a place; if it holds times, head it "
           "'time'",
           "rising"});
    }
    if (!skipped_.empty()) {
      caveats.push_back({fmt::format("{} of no place skipped: {}",
                                     counted(std::ssize(skipped_), "column"), first_few(skipped_)),
                         "skipped"});
    }
  }

  TableRows& table_;
  std::map<Kind, Index> found_;
  std::vector<std::string> skipped_;
};

}  // namespace

std::unique_ptr<DataFile> record_table(const std::shared_ptr<TableRows>& table) {
  const RecordLayout layout(*table);
  Labels labels;
  std::set<std::string> units;
  if (!table->header.empty()) {
    std::vector<std::string>& names = labels.auxiliary.emplace_back(Coordinate{"name", {0}}).texts;
    for (const Index column : layout.places) {
      names.push_back(table->header[column]);
      units.insert(name_and_unit(names.back()).second);
    }
  }
  auto file = std::make_unique<TableFile>();
  file->format = "CSV record";
  Variable& variable = file->variables.emplace_back();
  variable.name = fs::path(table->name).stem();
  variable.extent = {table->rows, std::ssize(layout.places)};
  variable.type = "text";
  variable.axis_names = {"time", "station"};
  variable.caveats = layout.caveats;
  variable.attributes["units"] = units.size() == 1 ? *units.begin() : "";
  // Each line is split whole, however few of its places are wanted.
  variable.long_run = std::ssize(layout.places);
  variable.geometries = {
      std::make_shared<const Geometry>(Geometry{table->name, [labels](bool) { return labels; }})};
  variable.times = layout.times;
  variable.reopen = [table, columns = std::make_shared<const Extent>(layout.places)] {
    return std::make_unique<RecordArray>(table, columns);
  };
  table->head.resize(1);
  return file;
}

}  // namespace tqdeim::io
