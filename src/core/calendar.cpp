#include "core/calendar.hpp"

#include <fmt/format.h>

#include <array>
#include <chrono>
#include <cmath>

#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

/// std::chrono::year holds a little more.
constexpr Index furthest_year = 32'500;

/// 1582-10-15, before which the standard calendar is the Julian one.
constexpr Index first_gregorian_day = -141'427;

/// In the order of the enumerators, and then the other spellings.
constexpr std::array<std::pair<std::string_view, Calendar>, 14> calendar_names{
    {{"none", Calendar::none},
     {"standard", Calendar::standard},
     {"proleptic_gregorian", Calendar::proleptic_gregorian},
     {"julian", Calendar::julian},
     {"noleap", Calendar::noleap},
     {"all_leap", Calendar::all_leap},
     {"360_day", Calendar::days_360},
     {"gregorian", Calendar::standard},
     // These two differ from it by leap seconds, which we do not count.
     {"utc", Calendar::standard},
     {"tai", Calendar::standard},
     {"360", Calendar::days_360},
     {"365", Calendar::noleap},
     {"365_day", Calendar::noleap},
     {"366_day", Calendar::all_leap}}};

/// The days from 1970-01-01 to the first of a month, in a calendar with one rule for all time.
Index first_of_month(Index year, Index month, Calendar calendar) {
  constexpr std::array<Index, 12> before{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
  const Index years = year - 1970;
  const Index common = 365 * years + before.at(month - 1);
  const Index leap_day = month > 2 ? 1 : 0;
  if (calendar == Calendar::days_360) return 360 * years + 30 * (month - 1);
  if (calendar == Calendar::noleap) return common;
  if (calendar == Calendar::all_leap) return common + years + leap_day;
  // The Julian 1970-01-01 is the Gregorian 1970-01-14.
  if (calendar == Calendar::julian) return common + floor_div(years + 1 + leap_day, 4) + 13;
  const std::chrono::year_month_day first{std::chrono::year(static_cast<int>(year)),
                                          std::chrono::month(static_cast<unsigned>(month)),
                                          std::chrono::day(1)};
  return std::chrono::sys_days(first).time_since_epoch().count();
}

Date date_of_day(Index days, Calendar calendar) {
  if (calendar == Calendar::standard && days < first_gregorian_day) calendar = Calendar::julian;
  Date date{1970 + floor_div(days, calendar == Calendar::days_360 ? 360 : 365)};
  while (first_of_month(date.year, 1, calendar) > days) --date.year;
  while (first_of_month(date.year + 1, 1, calendar) <= days) ++date.year;
  while (date.month < 12 && first_of_month(date.year, date.month + 1, calendar) <= days)
    ++date.month;
  date.day = days - first_of_month(date.year, date.month, calendar) + 1;
  return date;
}

/// A day that the month lacks becomes its last.
std::optional<double> time_within_month(Date date, Calendar calendar) {
  while (date.day > 1 && !time_of(date, calendar)) --date.day;
  return time_of(date, calendar);
}

}  // namespace

std::optional<Calendar> calendar_named(std::string_view name) {
  const std::string word = lower_case(trim(name));
  if (word.empty()) return Calendar::standard;
  for (const auto& [spelling, calendar] : calendar_names) {
    if (word == spelling) return calendar;
  }
  return std::nullopt;
}

std::string name_of(Calendar calendar) {
  return std::string(calendar_names.at(static_cast<std::size_t>(calendar)).first);
}

bool has_leap_years(Calendar calendar) {
  return calendar == Calendar::standard || calendar == Calendar::proleptic_gregorian ||
         calendar == Calendar::julian;
}

double days_of_year(Calendar calendar) {
  if (calendar == Calendar::days_360) return 360;
  return calendar == Calendar::all_leap ? 366 : 365;
}

bool is_datable(double time) { return std::abs(time) < 30'000 * 360 * day; }

std::optional<double> time_of(const Date& date, Calendar calendar) {
  if (std::abs(date.year) > furthest_year || date.month < 1 || date.month > 12 || date.day < 1 ||
      date.day > 31)
    return std::nullopt;
  Index days = first_of_month(date.year, date.month, calendar) + date.day - 1;
  if (calendar == Calendar::standard && days < first_gregorian_day)
    days = first_of_month(date.year, date.month, Calendar::julian) + date.day - 1;
  const double time = to_double(days) * day + date.seconds;
  if (!is_datable(time) || date_of_day(days, calendar).day != date.day) return std::nullopt;
  return time;
}

Date date_of(double time, Calendar calendar) {
  if (!is_datable(time)) time = 0;
  // Doubles resolve today's times to a quarter of a microsecond.
  const double days = std::floor((time + 5e-7) / day);
  Date date = date_of_day(static_cast<Index>(days), calendar);
  date.seconds = std::abs(std::round((time - days * day) * 1e6)) / 1e6;
  return date;
}

double months_later(double time, Index months, Calendar calendar) {
  Date date = date_of(time, calendar);
  const Index month = date.month - 1 + months;
  date.year += floor_div(month, 12);
  date.month = floor_mod(month, 12) + 1;
  return time_within_month(date, calendar).value_or(NAN);
}

std::string full_date_text(double time, Calendar calendar) {
  const Date date = date_of(time, calendar);
  const auto whole = static_cast<Index>(date.seconds);
  std::string fraction = fmt::format("{:.6f}", date.seconds - to_double(whole)).substr(1);
  fraction.erase(fraction.find_last_not_of(".0") + 1);
  // These two calendars have no year 0.
  const bool skips =
      date.year < 0 && (calendar == Calendar::standard || calendar == Calendar::julian);
  return fmt::format("{:04}-{:02}-{:02} {:02}:{:02}:{:02}{}", date.year - (skips ? 1 : 0),
                     date.month, date.day, whole / 3600, whole / 60 % 60, whole % 60, fraction);
}

double translated(double time, Calendar from, Calendar to) {
  return from == to ? time : time_within_month(date_of(time, from), to).value_or(0);
}

std::string time_text(double time, Calendar calendar) {
  if (calendar == Calendar::none) return fmt::format("{:.9g}", time);
  std::string text = full_date_text(time, calendar);
  for (const std::string_view zeros : {" 00:00:00", ":00"}) {
    if (text.ends_with(zeros)) return text.erase(text.size() - zeros.size());
  }
  return text;
}

}  // namespace tqdeim
