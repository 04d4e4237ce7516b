#include "core/zones.hpp"

#include <chrono>
#include <cmath>
#include <fstream>

#if __cpp_lib_chrono >= 201907L
#define TQDEIM_ZONE_RULES std::chrono
#elif TQDEIM_WITH_ZONES
#include <date/tz.h>
#define TQDEIM_ZONE_RULES date
#endif

#include "core/dates.hpp"
#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
#ifdef TQDEIM_ZONE_RULES
namespace {

namespace zones = TQDEIM_ZONE_RULES;

constexpr double end_of_2037 = 2'145'916'800;

/// In seconds. A zone's file lists changes only up to 2037, and weekdays, and with them the rules,
/// repeat in 28 years.
double years_to_go_back(double time) {
  constexpr double cycle = 28 * 365.25 * day;
  return cycle * std::max(std::ceil((time - end_of_2037) / cycle), 0.0);
}

/// Some systems' files end their list as soon as a rule in their last line can take over. The date
/// library does not read that line, and would keep one season for ever.
void refuse_if_changes_are_unlisted([[maybe_unused]] const std::string& name) {
#if __cpp_lib_chrono < 201907L
  std::ifstream file("/usr/share/zoneinfo/" + name, std::ios::binary);
  std::string rule;
  for (std::string line; std::getline(file, line);) rule = line;
  if (!rule.empty() && rule.find(',') == std::string::npos) return;
  refuse(option("timezone"),
         fmt::format("this machine's tzdata does not list the summer times of '{}'", name),
         "write the dates with their offsets, or build with GCC 14 or later");
#endif
}

}  // namespace
#endif

std::optional<double> parse_offset(std::string_view text) {
  const std::string zone = lower_case(trim(text));
  if (zone.empty() || zone.find_first_of("+-ugz") != 0) return std::nullopt;
  const std::optional<Date> midnight = parse_time_of_day("00:00" + zone);
  return midnight ? std::optional(-midnight->seconds) : std::nullopt;
}

TimeZone::TimeZone(const std::string& name) : offset_(parse_offset(name).value_or(NAN)) {
  if (!std::isnan(offset_)) return;
#ifdef TQDEIM_ZONE_RULES
  try {
    name_ = zones::locate_zone(name)->name();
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
#ifdef TQDEIM_ZONE_RULES
  const auto seconds = [](auto duration) { return to_double(duration.count()); };
  const auto* const zone = zones::locate_zone(name_);
  const zones::sys_info last =
      zone->get_info(zones::sys_seconds(std::chrono::seconds(std::llround(end_of_2037))));
  // A zone that has given up summer time must not go back to it.
  const bool settled = seconds(last.begin.time_since_epoch()) < end_of_2037 - 366 * day;
  const double back = settled ? 0 : years_to_go_back(local);
  const zones::local_info found = zone->get_info(
      zones::local_seconds(std::chrono::seconds(std::llround(std::floor(local - back)))));
  const double end = seconds(found.first.end.time_since_epoch());
  if (end > 1e11) refuse_if_changes_are_unlisted(name_);
  offset_ = seconds(found.first.offset);
  from_ = seconds(found.first.begin.time_since_epoch()) + back + day;
  until_ = (settled ? end : std::min(end, end_of_2037)) + back - day;
  const bool twice = found.result == zones::local_info::ambiguous;
  return {local - offset_, local - (twice ? seconds(found.second.offset) : offset_),
          found.result == zones::local_info::nonexistent};
#else
  return {};
#endif
}

}  // namespace tqdeim
