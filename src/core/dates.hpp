#pragma once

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

/// 06:00, 6:00:30.5 PM or 06:00+01:00, as that time of 1970-01-01.
std::optional<Date> parse_time_of_day(std::string_view text);

/// A number of 6, 8, 10, 12 or 14 `digits`, from 202203 to 20220326060000.
std::optional<Date> date_in_digits(double number, Index digits);

/// The units of a CF time, such as "days since 2046-1-1".
struct TimeUnits {
  double seconds = 0;
  Index months = 0;  ///< if positive, the unit is so many calendar months
  Date origin{};
  bool spelt = false;  ///< a value is its own origin, as in CDO's "day as %Y%m%d.%f"

  /// NaN where the origin or the result is no date of this calendar.
  [[nodiscard]] double time(double value, Calendar calendar) const;
};
std::optional<TimeUnits> parse_time_units(std::string_view text);

/// The seconds of "h", "days" and the like; 0 for any other word.
double seconds_in(std::string_view unit);

}  // namespace tqdeim
