#pragma once

#include <cstdint>
#include <string>
#include <utility>

/// What the words above a column say of it.
namespace tqdeim::io {

/// Those from `date` to `period` make up the clock.
enum class ColumnRole : std::uint8_t {
  value,
  date,
  time_of_day,
  time,  ///< numbers under a heading of time
  year,
  month,
  day_of_month,
  day_of_year,
  hours,
  minutes,
  seconds,
  period,  ///< of the day, counted from 0 or 1
  counter,
  sample,
  name,
  coordinate,
  other,   ///< text, or a number that is of no use
  padding  ///< no heading and no content
};

constexpr bool is_of_the_clock(ColumnRole role) {
  return role >= ColumnRole::date && role <= ColumnRole::period;
}

struct HeadingSense {
  ColumnRole role = ColumnRole::value;
  bool sure = false;  ///< else a station may be called so, and the values must bear it out
};
HeadingSense sense_of_heading(std::string_view heading);

/// "x", "y", "z", "lat" or "lon", or nothing.
std::string coordinate_headed(std::string_view heading);
/// As "Comment", under which rows may end early.
bool is_remark_heading(std::string_view heading);
/// Whether lists of places have it, as "place", "cost" or "lat".
bool is_list_heading(std::string_view heading);
/// As "degC", "m/s" or "[bar]".
bool is_unit(std::string_view cell);

/// "T" of "T (K)" or "T[degC]"; but "Pump (east)" stays whole.
std::string without_unit(std::string_view name);

/// A heading such as "Pressure (Pa)" or "T [K]", as its name and its unit.
std::pair<std::string, std::string> name_and_unit(std::string_view heading);

}  // namespace tqdeim::io
