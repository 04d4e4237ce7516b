#include "core/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

/// Reads a date from left to right, in lower case.
class DateScanner {
 public:
  explicit DateScanner(std::string_view text) : text_(lower_case(trim(text))), rest_(text_) {}
  DateScanner(const DateScanner&) = delete;
  DateScanner& operator=(const DateScanner&) = delete;

  /// Without an order, the year comes first however short it is, as CF has it.
  std::optional<Date> date(std::optional<DayOrder> order) {
    std::optional<Date> date = day_of(order);
    if (!date || rest_.empty()) return date;
    if (!take_any("t_ ,:") && !rest_.starts_with('z')) return std::nullopt;
    take_any(" ");
    const auto seconds = starts_with_digit() ? time_of_day() : rest_of_time(0);
    if (!seconds) return std::nullopt;
    date->seconds = *seconds;
    date->zoned = zoned;
    return date;
  }

  std::optional<double> time_of_day() {
    const std::string_view first = digits();
    std::array<std::string_view, 3> parts{first};
    if (first.size() == 4 || first.size() == 6) {
      parts = {first.substr(0, 2), first.substr(2, 2), first.substr(4)};
    } else {
      for (std::size_t i = 1; i < 3 && take(":"); ++i) parts.at(i) = digits();
    }
    const auto [hours, minutes, whole] = parts;
    if (hours.empty() || std::max({hours.size(), minutes.size(), whole.size()}) > 2 ||
        value(hours) > 24 || value(minutes) > 59 || value(whole) > 60)
      return std::nullopt;
    double seconds = to_double(3600 * value(hours) + 60 * value(minutes) + value(whole));
    if (!whole.empty() && (take(".") || take(",") || take(":")))
      seconds += parse_number("0." + std::string(digits())).value_or(0);
    take_any(" ");
    if (const bool afternoon = take("pm") || take("p.m.");
        afternoon || take("am") || take("a.m.")) {
      if (value(hours) > 12) return std::nullopt;
      seconds = std::fmod(seconds, 12 * hour) + (afternoon ? 12 * hour : 0);
    }
    return rest_of_time(seconds);
  }

  bool zoned = false;  ///< the text has ended in a zone

 private:
  /// A number, or the name of a month.
  struct Field {
    Index value = 0;
    std::size_t digits = 0;
  };

  [[nodiscard]] bool starts_with_digit() const {
    return !rest_.empty() && rest_[0] >= '0' && rest_[0] <= '9';
  }
  std::string_view take_any_of(std::string_view letters) {
    const std::string_view run = rest_.substr(0, rest_.find_first_not_of(letters));
    rest_.remove_prefix(run.size());
    return run;
  }
  bool take_any(std::string_view letters) { return !take_any_of(letters).empty(); }
  std::string_view digits() { return take_any_of("0123456789"); }
  bool take(std::string_view word) {
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }
  static Index value(std::string_view number) { return parse_whole(number).value_or(0); }

  std::optional<Field> field() {
    constexpr std::array<std::string_view, 12> months{
        "january", "february", "march",     "april",   "may",      "june",
        "july",    "august",   "september", "october", "november", "december"};
    if (const std::string_view number = digits(); !number.empty())
      return number.size() <= 8 ? std::optional(Field{value(number), number.size()}) : std::nullopt;
    for (Index i = 0; i < std::ssize(months); ++i) {
      if (take(months.at(i)) || take(months.at(i).substr(0, 3))) return Field{i + 1, 0};
    }
    return std::nullopt;
  }

  std::optional<Date> day_of(std::optional<DayOrder> order) {
    for (const std::string_view weekday : {"mon", "tue", "wed", "thu", "fri", "sat", "sun"}) {
      if (!take(weekday)) continue;
      take_any("abcdefghijklmnopqrstuvwxyz");
      take_any(", ");
    }
    const bool before_zero = !order && take("-");
    const auto a = field();
    if (!a) return std::nullopt;
    if (a->digits == 8 && (!order || rest_.find_first_of("t :_") == 0))
      return Date{a->value / 10'000, a->value / 100 % 100, a->value % 100};
    const Index year = before_zero ? -a->value : a->value;
    if (!order && rest_.empty()) return Date{year};
    const std::string_view mark = take_any_of("-/. ");
    const auto b = mark.empty() ? std::nullopt : field();
    if (!b || (mark == " " && a->digits > 0 && b->digits > 0)) return std::nullopt;
    const bool year_first = !order || a->digits == 4;
    if (rest_.empty() && year_first && mark != "." && b->digits <= 2) return Date{year, b->value};
    if (rest_.empty() && b->digits == 4 && (a->digits == 0 || (a->digits <= 2 && mark == "/")))
      return Date{b->value, a->value};
    const auto c = take_any_of(mark == " " ? ", " : mark).empty() ? std::nullopt : field();
    if (!c || c->digits == 0) return std::nullopt;
    if (year_first) return Date{year, b->value, c->value};
    return ordered(*a, *b, *c, mark, *order);
  }

  /// Three fields of which the first is no year of four digits.
  static std::optional<Date> ordered(Field a, Field b, Field c, std::string_view mark,
                                     DayOrder order) {
    if (c.digits != 2 && c.digits != 4) return std::nullopt;
    // POSIX reads two digits as 1969 to 2068.
    const auto year_of = [](Field each) {
      return each.digits == 4 ? each.value : each.value + (each.value < 69 ? 2000 : 1900);
    };
    if (order == DayOrder::year_first && a.digits == 2 && b.digits > 0 && c.digits == 2 &&
        mark != ".")
      return Date{year_of(a), b.value, c.value};
    const bool month_first =
        a.digits == 0 || (b.digits > 0 && mark != "." && order == DayOrder::month_first);
    return month_first ? Date{year_of(c), a.value, b.value} : Date{year_of(c), b.value, a.value};
  }

  /// Takes off the zone that ends the text, if there is one.
  std::optional<double> rest_of_time(double seconds) {
    take_any(" ");
    zoned = !rest_.empty();
    if (take("z") || take("utc") || take("gmt")) take_any(" ");
    if (rest_.empty()) return seconds;
    const double sign = take("-") ? -1 : 1;
    if (sign > 0) take("+");
    const std::string_view number = digits();
    if (number.empty() || number.size() > 4) return std::nullopt;
    const Index hours = number.size() > 2 ? value(number) / 100 : value(number);
    const Index minutes = number.size() > 2 ? value(number) % 100 : take(":") ? value(digits()) : 0;
    if (!rest_.empty() || hours > 14 || minutes > 59) return std::nullopt;
    return seconds - sign * to_double(3600 * hours + 60 * minutes);
  }

  std::string text_;
  std::string_view rest_;
};

}  // namespace

std::optional<Date> parse_date(std::string_view text, DayOrder order) {
  auto date = DateScanner(text).date(order);
  // C's ctime puts the year last: Tue Mar  2 06:00:00 2021.
  if (const std::size_t colon = text.find(':'); !date && colon != std::string_view::npos &&
                                                colon > 8 && text.size() > colon + 7 &&
                                                text[text.size() - 5] == ' ') {
    const std::size_t time = text.rfind(' ', colon);
    if (time != std::string_view::npos)
      date = DateScanner(fmt::format("{}{}{}", text.substr(0, time), text.substr(text.size() - 5),
                                     text.substr(time, text.size() - 5 - time)))
                 .date(order);
  }
  const bool possible =
      date && date->month >= 1 && date->month <= 12 && date->day >= 1 && date->day <= 31;
  return possible ? date : std::nullopt;
}

bool is_date(std::string_view text) {
  using enum DayOrder;
  // Most cells that are asked about are numbers or words.
  if (text.size() < 6 || text.find_first_of("0123456789") == std::string_view::npos) return false;
  return parse_date(text, day_first) || parse_date(text, month_first) ||
         parse_date(text, year_first);
}

std::optional<Date> parse_time_of_day(std::string_view text) {
  if (text.find(':') == std::string_view::npos) return std::nullopt;
  DateScanner scanner(text);
  const std::optional<double> seconds = scanner.time_of_day();
  if (!seconds) return std::nullopt;
  return Date{.seconds = *seconds, .zoned = scanner.zoned};
}

std::optional<Date> date_in_digits(double number, Index digits) {
  if (!(number >= std::pow(10, digits - 1) && number < std::pow(10, digits))) return std::nullopt;
  auto rest = static_cast<Index>(number);
  for (Index i = digits; i < 14; i += 2) rest = 100 * rest + (i < 8 ? 1 : 0);
  const auto part = [&](Index below) { return rest / below % 100; };
  const Date date{rest / 10'000'000'000, part(100'000'000), part(1'000'000),
                  to_double(3600 * part(10'000) + 60 * part(100) + part(1))};
  const bool possible = date.month >= 1 && date.month <= 12 && date.day >= 1 && date.day <= 31 &&
                        part(10'000) <= 24 && part(100) < 60 && part(1) <= 60;
  return possible ? std::optional(date) : std::nullopt;
}

double seconds_in(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 8> units{
      {{" ns nanosecond nanoseconds ", 1e-9},
       {" us microsecond microseconds ", 1e-6},
       {" ms msec msecs millisecond milliseconds ", 1e-3},
       {" s sec secs second seconds ", 1},
       {" min mins minute minutes ", minute},
       {" h hr hrs hour hours ", hour},
       {" d day days ", day},
       {" week weeks ", week}}};
  for (const auto& [words, seconds] : units) {
    if (is_among(unit, words)) return seconds;
  }
  return 0;
}

std::optional<TimeUnits> parse_time_units(std::string_view text) {
  std::string lower = lower_case(text);
  if (trim(lower) == "day as %y%m%d.%f") return TimeUnits{.seconds = day, .spelt = true};
  if (trim(lower) == "month as %y%m.%f") return TimeUnits{.months = 1, .spelt = true};
  if (trim(lower) == "year as %y.%f") return TimeUnits{.months = 12, .spelt = true};
  constexpr std::string_view link = " since ";
  for (const char* other : {" after ", " from ", " ref ", " @ "}) replace_all(lower, other, link);
  const auto middle = lower.find(link);
  if (middle == std::string::npos) return std::nullopt;
  const std::string unit(trim(lower.substr(0, middle)));
  const Index months = is_among(unit, " month months ")                             ? 1
                       : is_among(unit, " year years yr common_year common_years ") ? 12
                                                                                    : 0;
  const auto origin = DateScanner(lower.substr(middle + link.size())).date(std::nullopt);
  if (!origin || (months == 0 && seconds_in(unit) == 0)) return std::nullopt;
  return TimeUnits{seconds_in(unit), months, *origin};
}

double TimeUnits::time(double value, Calendar calendar) const {
  Date from = origin;
  // In these two calendars, the year -1 is followed by the year 1.
  if (from.year < 0 && (calendar == Calendar::standard || calendar == Calendar::julian))
    ++from.year;
  if (spelt) {
    if (!(value >= 0 && value < 1e9)) return NAN;
    const Index digits = static_cast<Index>(value) * (months == 12  ? 10'000
                                                      : months == 1 ? 100
                                                                    : 1) +
                         (months == 12 ? 101 : months);
    from = {digits / 10'000, digits / 100 % 100, digits % 100};
    value -= std::floor(value);
  }
  const double start = time_of(from, calendar).value_or(NAN);
  double time = start + value * seconds;
  if (months > 0) {
    // UDUNITS has months of equal length, but those who write "months since" mean the calendar's.
    const double all = value * to_double(months);
    if (std::isnan(start) || !is_datable(all * mean_month)) return NAN;
    const auto whole = static_cast<Index>(std::floor(all + 1e-3));
    const double first = months_later(start, whole, calendar);
    const double share = std::max(all - to_double(whole), 0.0);
    time = first + share * (months_later(start, whole + 1, calendar) - first);
  }
  // A fraction of a day is rarely exact, and is meant to be a whole second.
  if ((months > 0 || seconds > 1) && std::abs(time - std::round(time)) < 1e-3)
    time = std::round(time);
  return is_datable(time) ? time : NAN;
}

}  // namespace tqdeim
