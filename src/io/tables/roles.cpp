#include "io/tables/roles.hpp"

#include <algorithm>
#include <cmath>

#include "core/lists.hpp"

namespace tqdeim::io {
namespace {

/// Whether the part of a date that `role` goes with is among `roles`.
bool is_linked(ColumnRole role, std::span<const ColumnRole> roles) {
  using enum ColumnRole;
  const auto has = [&](ColumnRole each) { return std::ranges::count(roles, each) > 0; };
  switch (role) {
    case year:
      return has(month) || has(day_of_year);
    case month:
      return has(year) || has(day_of_month);
    case day_of_month:
      return has(month);
    case day_of_year:
      return has(year);
    case minutes:
      return has(hours);
    case seconds:
      return has(minutes);
    default:
      return has(date) || has(time) || has(day_of_month) || has(day_of_year);
  }
}

bool rises_evenly(std::span<const double> numbers) {
  const auto breaks = [&](double a, double b) {
    return std::abs((b - a) / (numbers[1] - numbers[0]) - 1) > 0.01;
  };
  return numbers.size() > 2 && numbers[1] > numbers[0] &&
         std::ranges::adjacent_find(numbers, breaks) == numbers.end();
}

}  // namespace

bool rises(std::span<const double> numbers) {
  return numbers.size() > 1 && std::ranges::is_sorted(numbers) && numbers.back() > numbers[0];
}

bool are_whole(std::span<const double> numbers, double least, double most) {
  return std::ranges::all_of(numbers, [&](double each) {
    return each >= least && each <= most && std::floor(each) == each;
  });
}

Columns::Columns(const Table& table, const Extent& known, bool all_known) : specimen(table.head) {
  using enum ColumnRole;
  const Index rest = table.rows - std::ssize(specimen);
  // Each costs the lines from the mark before it, so a wide table gives only its last.
  const Index spread = std::min<Index>(rest, table.columns > 64 ? 1 : 8);
  for (Index i = spread - 1; i >= 0; --i)
    specimen.push_back(table.row_at(table.rows - 1 - i * (rest / spread)));
  roles.assign(table.columns, other);
  for (const Index column : known) roles[column] = value;
  for (Index column = 0; column < table.columns; ++column) {
    if (roles[column] != value) roles[column] = role_of(table, column, all_known);
  }
  settle_parts_of_dates(table);
  if (table.header.empty() && !table.clocked && specimen.size() >= 8) find_bare_dates(known);
}

Extent Columns::with(ColumnRole role) const {
  Extent found;
  for (Index column = 0; column < std::ssize(roles); ++column) {
    if (roles[column] == role) found.push_back(column);
  }
  return found;
}

std::vector<double> Columns::numbers_in(Index column) const {
  std::vector<double> numbers;
  for (const HeldRow& row : specimen) {
    if (const double number = number_in_cell(row.cells[column]).value_or(NAN); !std::isnan(number))
      numbers.push_back(number);
  }
  return numbers;
}

Index Columns::count_different(Index column) const {
  std::set<std::string_view> cells;
  for (const HeldRow& row : specimen) cells.insert(row.cells[column]);
  return std::ssize(cells);
}

ColumnRole Columns::role_of(const Table& table, Index column, bool trusting) const {
  using enum ColumnRole;
  const std::string heading = table.heading(column);
  const HeadingSense sense = table.header.empty() ? HeadingSense() : sense_of_heading(heading);
  std::map<CellKind, Index> kinds;
  for (const HeldRow& row : specimen) {
    const CellKind kind = table.kind_of(row.cells[column]);
    if (kind != CellKind::gap && ++kinds[kind] > 3) break;
  }
  if (kinds.empty()) {
    const bool idle = heading.empty()
                          ? !table.header.empty() || (column > 0 && column == table.columns - 1)
                          : sense.sure || sense.role == other || is_remark_heading(heading);
    return idle ? padding : value;
  }
  if (kinds.contains(CellKind::date)) return date;
  if (kinds.contains(CellKind::time_of_day)) return time_of_day;
  if (sense.sure && sense.role != counter) return sense.role;
  const auto is_text = [&](const HeldRow& row) {
    return is_word(row.cells[column]) || row.cells[column].empty();
  };
  const bool wordy = !kinds.contains(CellKind::number) && numbers_in(column).empty();
  if (wordy && sense.role == name) return name;
  if (wordy && (table.names_first || std::ranges::all_of(specimen, is_text) || sense.role != value))
    return other;
  return sense.sure || bears_out(table, column, sense.role, trusting) ? sense.role : value;
}

bool Columns::bears_out(const Table& table, Index column, ColumnRole role, bool trusting) const {
  using enum ColumnRole;
  if (role == value) return true;
  const std::vector<double> numbers = numbers_in(column);
  const auto head = std::span(numbers).first(std::min(numbers.size(), table.head.size()));
  const std::string heading = table.heading(column);
  const bool constant = std::ranges::adjacent_find(numbers, std::not_equal_to()) == numbers.end();
  const bool leads = std::ranges::count(std::span(roles).first(column), value) == 0;
  switch (role) {
    case counter:
      return are_whole(numbers) && (rises_evenly(head) || (leads && (trusting || rises(head))));
    case time:
      return rises_evenly(head) || (rises(head) && head[0] > 1e7) ||
             (leads && (trusting || rises(head) || (constant && heading.size() > 1)));
    case year:
      return are_whole(numbers, 0, 99) || are_whole(numbers, 1000, 2999);
    case month:
      return are_whole(numbers, 0, 59);  // or minutes, if it is called mm
    case day_of_month:
      return are_whole(numbers, 1, 31);
    case day_of_year:
      return std::ranges::all_of(numbers, [](double each) { return each >= 1 && each < 367; });
    case hours:
      return are_whole(numbers, 0, 2400) || (leads && rises(head));
    case minutes:
      return are_whole(numbers, 0, 59) || (leads && rises(head));
    case seconds:
      return std::ranges::all_of(numbers, [](double each) { return each >= 0 && each < 61; }) ||
             (leads && rises(head));
    case period:
      return are_whole(numbers, 0, 1440);
    case name:
      // "Sensor 2" and "Roof station" are places.
      return are_whole(numbers, 0) && heading.find_first_of("0123456789") == std::string::npos &&
             (is_among(heading, " station site sensor name stn stid channel device ") ||
              lower_case(heading).ends_with("id") || lower_case(heading).ends_with("code") ||
              (constant && numbers.size() > 8 && numbers[0] > 0));
    case coordinate:
      return coordinate_headed(heading).size() > 1;
    default:
      return are_whole(numbers, 0);
  }
}

// Without a header, only their order tells a year, a month and a day from three places.
void Columns::find_bare_dates(const Extent& known) {
  using enum ColumnRole;
  constexpr std::array<std::tuple<ColumnRole, double, double>, 5> parts{
      {{year, 0, 2200}, {month, 1, 12}, {day_of_month, 1, 31}, {hours, 0, 24}, {minutes, 0, 59}}};
  std::vector<double> dates(specimen.size());
  Index count = 0;
  bool rising = false;
  for (const auto& [role, least, most] : parts) {
    const std::vector<double> numbers =
        count + 1 < std::ssize(roles) && std::ranges::count(known, count) == 0
            ? numbers_in(count)
            : std::vector<double>();
    const bool idle = role == minutes && count_different(count % std::ssize(roles)) == 1;
    if (numbers.size() < dates.size() || !are_whole(numbers, least, most) ||
        (rising && count > 2 && !idle))
      break;
    for (std::size_t row = 0; row < dates.size(); ++row)
      dates[row] = 100 * dates[row] + numbers[row];
    rising = rises_throughout(dates);
    ++count;
  }
  if (count < 3 || !rising || !(are_whole(numbers_in(0), 1700) || are_whole(numbers_in(0), 0, 99)))
    return;
  for (Index column = 0; column < count; ++column) roles[column] = std::get<0>(parts.at(column));
}

// "Min" and "DD" can be stations, so a part of a date counts only beside the part above it.
void Columns::settle_parts_of_dates(const Table& table) {
  using enum ColumnRole;
  for (const Index column : with(month)) {
    const bool again = column != with(month)[0] || (column > 0 && roles[column - 1] == hours);
    if (again && !sense_of_heading(table.heading(column)).sure) roles[column] = minutes;
  }
  for (const ColumnRole role :
       {year, month, day_of_month, day_of_year, hours, minutes, seconds, period}) {
    for (const Index column : is_linked(role, roles) ? Extent() : with(role)) {
      const bool alone = std::ranges::count_if(roles, is_of_the_clock) == 1;
      const bool counts = alone && column == 0 && (rises(numbers_in(column)) || role == hours);
      if (!counts && !sense_of_heading(table.heading(column)).sure) roles[column] = value;
    }
  }
}

}  // namespace tqdeim::io
