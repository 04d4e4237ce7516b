#include "core/zones.hpp"

#if TQDEIM_WITH_ZONES
#include <date/tz.h>
#endif

#include <cmath>

#include "core/dates.hpp"
#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {

std::optional<double> parse_offset(std::string_view text) {
  const std::string zone = lower_case(trim(text));
  if (zone.empty() || zone.find_first_of("+-ugz") != 0) return std::nullopt;
  const std::optional<Date> midnight = parse_time_of_day("00:00" + zone);
  return midnight ? std::optional(-midnight->seconds) : std::nullopt;
}

TimeZone::TimeZone(const std::string& name) : offset_(parse_offset(name).value_or(NAN)) {
  if (!std::isnan(offset_)) return;
#if TQDEIM_WITH_ZONES
  try {
    name_ = date::locate_zone(name)->name();
  } catch (const std::runtime_error&) {
    refuse(option("timezone"), fmt::format("this machine's tzdata has no zone '{}'", name),
           "write it as Europe/Berlin or UTC+1");
  }
#else
  refuse(option("timezone"), "this build knows no names of zones",
         "give an offset such as UTC+1, or build with the date library of docs/install.md");
#endif
}

TimeZone::Instants TimeZone::instants_of(double local) {
  if (name_.empty() || (local > from_ && local < until_)) return {local - offset_, local - offset_};
#if TQDEIM_WITH_ZONES
  // The library lists changes only up to 2037. Weekdays, and with them the rules, repeat in 28
  // years.
  constexpr double end_of_2037 = 2'145'916'800;
  constexpr double cycle = 28 * 365.25 * day;
  const double back = cycle * std::max(std::ceil((local - end_of_2037) / cycle), 0.0);
  const date::local_info found = date::locate_zone(name_)->get_info(
      date::local_seconds(std::chrono::seconds(std::llround(std::floor(local - back)))));
  const auto seconds = [](auto duration) { return to_double(duration.count()); };
  offset_ = seconds(found.first.offset);
  from_ = seconds(found.first.begin.time_since_epoch()) + back + day;
  until_ = std::min(seconds(found.first.end.time_since_epoch()), end_of_2037) + back - day;
  const bool twice = found.result == date::local_info::ambiguous;
  return {local - offset_, local - (twice ? seconds(found.second.offset) : offset_),
          found.result == date::local_info::nonexistent};
#else
  return {};
#endif
}

}  // namespace tqdeim
