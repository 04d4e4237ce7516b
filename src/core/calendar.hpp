#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "tqdeim/core/labels.hpp"

/// Dates in the calendars of the CF conventions. A time is in seconds since 1970-01-01.
namespace tqdeim {

constexpr double minute = 60;
constexpr double hour = 60 * minute;
constexpr double day = 24 * hour;
constexpr double week = 7 * day;
constexpr double mean_year = 365.2425 * day;
constexpr double mean_month = mean_year / 12;

struct Date {
  Index year = 1970;
  Index month = 1;
  Index day = 1;
  double seconds = 0;  ///< since its midnight; a time zone can move them out of the day
  bool zoned = false;  ///< it was written with a zone, and is now in UTC
};

/// By any of its CF names. No name means the standard one.
std::optional<Calendar> calendar_named(std::string_view name);

bool has_leap_years(Calendar calendar);
/// Of one that is no leap year.
double days_of_year(Calendar calendar);

/// Whether a time lies within 30,000 years, as those that become dates must.
bool is_datable(double time);

/// Nothing if the calendar has no such day.
std::optional<double> time_of(const Date& date, Calendar calendar);
Date date_of(double time, Calendar calendar);

/// The same day and hour so many months later, or the last day of that month.
double months_later(double time, Index months, Calendar calendar);

/// The same day and hour in another calendar, or the last day of that month.
double translated(double time, Calendar from, Calendar to);

/// "2021-03-02 06:00", as short as is exact; or the plain number.
std::string time_text(double time, Calendar calendar);
/// "2021-03-02 06:00:00", with any fraction of a second.
std::string full_date_text(double time, Calendar calendar);

}  // namespace tqdeim
