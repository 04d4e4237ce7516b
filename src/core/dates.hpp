#pragma once

#include <span>

#include "core/calendar.hpp"

/// Dates and times as loggers, spreadsheets and NetCDF files spell them.
namespace tqdeim {

/// What 01/02/03 means.
enum class DayOrder : std::uint8_t { day_first, month_first, year_first };

/// A day, perhaps with a time and a zone: 2021-03-02T06:00+01:00, 2021/3/2 6:00 PM, 02.03.2021,
/// 2-Mar-2021, 20210302T0600 or 2021-03. A bare number is none. The day need not exist.
std::optional<Date> parse_date(std::string_view text, DayOrder order = DayOrder::day_first);

/// Whether it is one in any order.
bool is_date(std::string_view text);

/// The cells of a column, all read in one order of day and month.
struct DateColumn {
  std::vector<double> times{};
  std::optional<Index> first_bad{};        ///< a row that is no date; there are then no times
  std::optional<Index> first_ambiguous{};  ///< a row that another order would read differently
};
/// Where 01/02/03 can be read in several ways, the one in which the column is shortest is taken.
DateColumn read_dates(std::span<const std::string> cells, Calendar calendar);
/// The warning about its `first_ambiguous` cell.
std::string ambiguity_text(Index line, const std::string& cell, double time, Calendar calendar);

/// The seconds since midnight of 06:00, 6:00:30.5 PM or 06:00+01:00.
std::optional<double> parse_time_of_day(std::string_view text);

/// The units of a CF time, such as "days since 2046-1-1".
struct TimeUnits {
  double seconds = 0;
  Index months = 0;  ///< if positive, the unit is so many calendar months
  Date origin;

  /// NaN where the origin or the result is no date of this calendar.
  [[nodiscard]] double time(double value, Calendar calendar) const;
};
std::optional<TimeUnits> parse_time_units(std::string_view text);

/// The seconds of "h", "days" and the like; 0 for any other word.
double seconds_in(std::string_view unit);

}  // namespace tqdeim
