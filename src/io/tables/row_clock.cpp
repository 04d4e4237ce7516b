#include "io/tables/row_clock.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/sizes.hpp"
#include "core/zones.hpp"

namespace tqdeim::io {
namespace {

/// In "Date Time, GMT+02:00", "time (UTC)" or "Time [+0100]".
std::optional<double> offset_in_heading(const std::string& heading) {
  const std::string text = lower_case(heading);
  const std::size_t word = std::min(text.find("utc"), text.find("gmt"));
  if (word == std::string::npos) {
    const std::string unit = name_and_unit(heading).second;
    return unit.find_first_of("+-") == 0 ? parse_offset(unit) : std::nullopt;
  }
  std::string offset =
      text.substr(word + 3, text.find_first_not_of("+-0123456789: ", word + 3) - word - 3);
  std::erase(offset, ' ');
  return parse_offset("UTC" + offset);
}

/// As in "Time (s)", "time[ms]", "elapsed_min" or "seconds".
std::string unit_of_times(const Table& table, Index column) {
  if (std::string unit = table.unit(column); !unit.empty()) return unit;
  std::string heading = table.heading(column);
  if (heading.ends_with(')') || heading.ends_with(']')) heading.pop_back();
  const std::string last = heading.substr(heading.find_last_of(" _/([") + 1);
  return seconds_in(last) > 0 ? lower_case(last) : "";
}

/// As HHMM up to 2400, or as HHMMSS.
bool are_digits_of_a_clock(std::span<const double> numbers, double most) {
  return are_whole(numbers, 0, most) && std::ranges::all_of(numbers, [](double each) {
           return std::fmod(each, 100) < 60 && std::fmod(each, 10'000) < 6000;
         });
}

/// As CET or EDT.
bool is_abbreviated_zone(std::string_view text) {
  return text.size() > 2 && text.size() < 5 && text.ends_with('T') &&
         !is_among(text, " gmt lst ") &&
         std::ranges::all_of(text, [](char letter) { return letter >= 'A' && letter <= 'Z'; });
}

/// Whether the steps are whole seconds of a day, and no short decimals as a solver's are.
bool step_like_serials(std::span<const double> numbers) {
  const double step = numbers.size() > 1 ? std::abs(numbers[1] - numbers[0]) : 0;
  return step > 0 && step < 1 && std::abs(std::remainder(step * day, 1)) < 0.2 &&
         std::abs(std::remainder(step, 1e-3)) > 2e-6;
}

}  // namespace

RowClock::RowClock(const Table& table, const Columns& columns, ClockRules rules)
    : table_(table), rules_(std::move(rules)) {
  find_day(columns);
  if (kind != TimeKind::dates) {
    find_plain_times(columns);
    return;
  }
  if (!has_hours) find_time_of_day(columns);
  find_zone(columns);
}

void RowClock::find_zone(const Columns& columns) {
  for (const Index column : used) {
    if (!offset_) offset_ = offset_in_heading(table_.heading(column));
    if (!offset_) offset_ = offset_in_heading(table_.unit(column));
    if (is_abbreviated_zone(table_.unit(column))) unread_zone_ = table_.unit(column);
  }
  for (const Index column : columns.with(ColumnRole::other)) {
    const std::string heading = lower_case(table_.heading(column));
    const std::string& cell = table_.head[0].cells[column];
    if ((heading.starts_with("tz") || heading.ends_with("zone")) && !cell.empty() &&
        parse_offset(cell) != 0)
      unread_zone_ = cell;
  }
}

void RowClock::use(ColumnRole role, Index column) {
  parts_[role] = column;
  used.push_back(column);
}

void RowClock::find_day(const Columns& columns) {
  using enum ColumnRole;
  kind = TimeKind::dates;
  if (const Extent dates = columns.with(ColumnRole::date); !dates.empty()) {
    // Of two, one may be that of the download.
    use(date,
        std::ranges::max(dates, {}, [&](Index column) { return columns.count_different(column); }));
    has_hours = std::ranges::any_of(columns.specimen, [&](const HeldRow& row) {
      const std::string& cell = row.cells[used[0]];
      const Date written = parse_date(cell).value_or(Date());
      return cell.find(':') != std::string::npos || written.seconds != 0 || written.zoned;
    });
    // A spreadsheet writes a day as its midnight.
    const auto is_midnight = [&](const HeldRow& row) {
      return std::ranges::all_of(
          std::array{DayOrder::day_first, DayOrder::month_first}, [&](DayOrder order) {
            return parse_date(row.cells[used[0]], order).value_or(Date()).seconds == 0;
          });
    };
    if (!columns.with(time_of_day).empty() && std::ranges::all_of(columns.specimen, is_midnight))
      has_hours = false;
    return;
  }
  for (const Index column : columns.with(time)) {
    if (!find_dates_in_numbers(columns, column)) continue;
    use(date, column);
    return;
  }
  form_ = Form::parts;
  const auto has = [&](ColumnRole role) { return !columns.with(role).empty(); };
  if (!has(year) || (!has(month) && !has(day_of_year))) {
    kind = TimeKind::none;
    return;
  }
  const bool by_months = has(month) && (has(day_of_month) || !has(day_of_year));
  for (const ColumnRole role :
       by_months ? std::vector{year, month, day_of_month} : std::vector{year, day_of_year}) {
    if (has(role)) use(role, columns.with(role)[0]);
  }
  has_hours = !by_months && !are_whole(columns.numbers_in(used[1]));
}

bool RowClock::find_dates_in_numbers(const Columns& columns, Index column) {
  const std::vector<double> numbers = columns.numbers_in(column);
  const bool plain_expected =
      rules_.expected && rules_.expected->calendar == Calendar::none && rules_.expected->step > 0;
  if (numbers.empty()) return false;
  const std::string unit = unit_of_times(table_, column);
  const std::string heading = lower_case(table_.heading(column));
  const bool called_date =
      heading.find("dat") != std::string::npos || heading.find("stamp") != std::string::npos ||
      heading.find("yy") != std::string::npos || heading.find("aaaa") != std::string::npos;
  const auto [least, most] = std::ranges::minmax(numbers);
  // A model whose own times are as large counts in plain numbers.
  if (plain_expected && std::abs(rules_.expected->start) > least / 2 - 1e4) return false;
  const auto since = [&](TimeUnits origin, const char* what, bool with_hours) {
    std::tie(form_, since_, numbers_are_, has_hours) =
        std::tuple(Form::since, origin, what, with_hours);
    return true;
  };
  if (const auto named = parse_time_units(unit))
    return since(*named, "dates", named->seconds < day && named->months == 0);
  digits_ = least >= 1 && are_whole(numbers, 0, 1e14)
                ? std::llround(std::floor(std::log10(least))) + 1
                : 0;
  const auto spells_a_date = [&](double number) {
    const std::optional<Date> spelt = date_in_digits(number, digits_);
    // Unix seconds start with 19 only from 2030 on.
    return spelt && spelt->year >= (digits_ == 10 ? 1900 : 1700) && spelt->year < 2200;
  };
  if (digits_ % 2 == 0 && digits_ >= (called_date ? 6 : 8) && seconds_in(unit) == 0 &&
      std::ranges::all_of(numbers, spells_a_date)) {
    std::tie(form_, numbers_are_, has_hours) =
        std::tuple(Form::digits, "dates in digits", digits_ > 8);
    return true;
  }
  // From 1979 to 2103.
  for (const double tick : {1.0, 1e-3, 1e-6, 1e-9}) {
    if (least * tick > 3e8 && most * tick < 4.2e9 &&
        (unit.empty() || seconds_in(unit) == tick || offset_in_heading(unit)))
      return since({.seconds = tick, .origin = {.zoned = true}}, "Unix times", true);
  }
  // From 1954 to 2119.
  const bool dates_expected = rules_.expected && rules_.expected->calendar != Calendar::none;
  const bool slow = numbers.size() < 2 || std::abs(numbers[1] - numbers[0]) < 1;
  return least > 2e4 && most < 8e4 && (seconds_in(unit) == 0 || seconds_in(unit) == day) &&
         (called_date || (dates_expected && slow) || step_like_serials(numbers)) &&
         since({.seconds = day, .origin = {1899, 12, 30}}, "spreadsheet dates",
               !are_whole(numbers));
}

bool RowClock::find_form_of_hours(const Columns& columns, Index column) {
  const std::vector<double> numbers = columns.numbers_in(column);
  const std::string heading = lower_case(table_.heading(column));
  if (numbers.empty()) return false;
  const double most = std::ranges::max(numbers);
  const bool of_hours = columns.roles[column] == ColumnRole::hours;
  if (!of_hours && seconds_in(unit_of_times(table_, column)) == 1) {
    hours_ = Hours::in_seconds;
  } else if (most <= 25 && heading.find("hhmm") == std::string::npos && heading != "hrmn") {
    hours_ = most < 1 && !of_hours ? Hours::in_days : Hours::plain;
  } else {
    hours_ = are_digits_of_a_clock(numbers, 2400)      ? Hours::with_minutes
             : are_digits_of_a_clock(numbers, 240'000) ? Hours::with_seconds
                                                       : Hours::in_seconds;
  }
  return hours_ != Hours::in_seconds || (most <= day && !of_hours);
}

double RowClock::seconds_past_midnight(const Row& row) const {
  using enum ColumnRole;
  const double given = part(row, hours, 0);
  const auto pair_at = [&](double unit) { return std::fmod(std::floor(given / unit), 100); };
  const double in_hours = hours_ == Hours::plain        ? std::round(given * hour)
                          : hours_ == Hours::in_days    ? std::round(given * day)
                          : hours_ == Hours::in_seconds ? given
                          : hours_ == Hours::with_minutes
                              ? std::floor(given / 100) * hour + pair_at(1) * minute
                              : std::floor(given / 1e4) * hour + pair_at(100) * minute + pair_at(1);
  return in_hours + part(row, minutes, 0) * minute + part(row, seconds, 0) +
         (part(row, period, first_period_) - first_period_) * period_seconds_;
}

void RowClock::find_time_of_day(const Columns& columns) {
  using enum ColumnRole;
  for (const ColumnRole role : {time_of_day, hours, period, time}) {
    for (const Index column : columns.with(role)) {
      if (has_hours || std::ranges::count(used, column) > 0) continue;
      if ((role == hours || role == time) && !find_form_of_hours(columns, column)) continue;
      if (role == period) find_length_of_period(column);
      use(role == time ? hours : role, column);
      has_hours = true;
    }
  }
  for (const Index column : has_hours ? columns.with(other) : Extent()) {
    if (is_among(table_.head[0].cells[column], " am pm ")) half_of_day_ = used.emplace_back(column);
  }
  for (const ColumnRole role : {minutes, seconds}) {
    if (parts_.contains(hours) && !columns.with(role).empty()) use(role, columns.with(role)[0]);
  }
}

void RowClock::find_length_of_period(Index column) {
  double most = 0;
  Index rows = 0;
  for (const Row& row : table_) {
    const double number = number_in_cell(row.cells[column]).value_or(NAN);
    most = std::fmax(most, number);
    if (number == 0) first_period_ = 0;
    if (++rows > 3000) break;
  }
  // The day on which summer time ends has an hour more.
  double count = 1440;
  for (const double usual : {288, 144, 96, 48, 24})
    count = most + 1 - first_period_ <= usual * 25 / 24 ? usual : count;
  const double known =
      rules_.expected && rules_.expected->calendar != Calendar::none ? rules_.expected->step : 0;
  // A short log may not reach the last period of its day.
  period_seconds_ = known > 0 && known < day / count && table_.rows < std::llround(day / known)
                        ? known
                        : day / count;
}

void RowClock::find_plain_times(const Columns& columns) {
  using enum ColumnRole;
  const auto has = [&](ColumnRole role) { return !columns.with(role).empty(); };
  if (has(time_of_day) || (!has(time) && has(hours) && has(minutes))) {
    kind = TimeKind::times_of_day;
    units = "s";
    find_time_of_day(columns);
    if (has_hours) return;
  }
  kind = TimeKind::none;
  // One part of a date is a time only where no other stands beside it.
  const bool alone = std::ranges::count_if(columns.roles, is_of_the_clock) == 1;
  for (const ColumnRole role :
       {time, seconds, minutes, hours, day_of_month, day_of_year, year, counter}) {
    if (!has(role) || (role != time && role != counter && !alone)) continue;
    use(time, columns.with(role)[0]);
    kind = role == counter ? TimeKind::counts : TimeKind::numbers;
    units = unit_of_times(table_, used[0]);
    return;
  }
}

double RowClock::part(const Row& row, ColumnRole role, double otherwise) const {
  const auto found = parts_.find(role);
  return found == parts_.end() ? otherwise : number_in_cell(row.cells[found->second]).value_or(NAN);
}

std::optional<Date> RowClock::day_of(const Row& row, DayOrder order) const {
  using enum ColumnRole;
  if (form_ == Form::text) return parse_date(row.cells[used[0]], order);
  if (form_ == Form::digits) return date_in_digits(part(row, date, NAN), digits_);
  if (form_ == Form::since) {
    const Calendar calendar = numbers_are_ == "dates" ? rules_.calendar() : Calendar::standard;
    double instant = since_.time(part(row, date, NAN), calendar);
    if (std::isnan(instant)) return std::nullopt;
    // Six decimals of a day are a tenth of a second.
    if (since_.seconds == day && std::abs(std::remainder(instant, 1)) < 0.1)
      instant = std::round(instant);
    Date result = date_of(instant, calendar);
    result.zoned = since_.origin.zoned;
    return result;
  }
  const std::array numbers{part(row, year, NAN), part(row, month, 1), part(row, day_of_month, 1)};
  const double days = part(row, day_of_year, 1) - 1;
  if (!are_whole(numbers, 0, 9999) || !are_whole(std::span(numbers).subspan(1, 1), 1, 12) ||
      numbers[2] < 1 || !(days >= 0 && days < 367))
    return std::nullopt;
  const double century = numbers[0] >= 100 ? 0 : numbers[0] < 50 ? 2000 : 1900;
  return Date{std::llround(numbers[0] + century), std::llround(numbers[1]),
              std::llround(numbers[2]), std::round(days * day)};
}

std::optional<Date> RowClock::date(const Row& row, DayOrder order) const {
  using enum ColumnRole;
  std::optional<Date> result = kind == TimeKind::dates ? day_of(row, order) : Date();
  if (!result) return result;
  double past = 0;
  if (const auto column = parts_.find(time_of_day); column != parts_.end()) {
    const std::optional<Date> within = parse_time_of_day(row.cells[column->second]);
    if (!within) return std::nullopt;
    past = within->seconds;
    result->zoned = within->zoned;
  } else if (parts_.size() > 1) {
    past = seconds_past_midnight(row);
    if (!(past >= 0 && past <= 25 * hour)) return std::nullopt;
  }
  if (half_of_day_)
    past =
        std::fmod(past, 12 * hour) + (is_among(row.cells[*half_of_day_], " pm ") ? 12 * hour : 0);
  result->seconds += past;
  if (offset_ && has_hours && !std::exchange(result->zoned, true)) result->seconds -= *offset_;
  return result;
}

double RowClock::number(const Row& row) const {
  if (kind != TimeKind::times_of_day) return part(row, ColumnRole::time, NAN);
  const std::optional<Date> within = date(row, DayOrder::day_first);
  return within ? within->seconds : NAN;
}

std::string RowClock::text(const Row& row) const {
  std::vector<std::string> cells;
  for (const Index column : used) cells.emplace_back(row.cells[column].substr(0, 60));
  return join(cells, " ");
}

std::string RowClock::guess() const {
  if (used.empty() || table_.header.empty() ||
      (used == Extent{0} && numbers_are_.empty() && !offset_))
    return "";
  std::vector<std::string> headings;
  for (const Index column : used) headings.push_back("'" + table_.heading(column) + "'");
  return fmt::format("{} from {}",
                     !numbers_are_.empty()     ? numbers_are_
                     : kind == TimeKind::dates ? "dates"
                                               : "times",
                     join(headings));
}

}  // namespace tqdeim::io
