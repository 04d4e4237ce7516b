// The times of all rows of a table, which settle what one row cannot: whether 01/02 starts with the
// day, and which of the two hours is meant when summer time ends.

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/zones.hpp"
#include "io/tables/row_clock.hpp"

namespace tqdeim::io {

std::string RowClock::place_of(Index row) const {
  const HeldRow held = table_.row_at(row);
  return fmt::format("line {}: '{}'", held.line, text(held.view()));
}

bool RowClock::append_date(const Row& row, std::vector<std::vector<double>>& ways) const {
  const bool year_leads = row.cells[used[0]].find_first_not_of("0123456789") >= 4;
  bool zoned = false;
  for (std::size_t i = 0; i < ways.size(); ++i) {
    // The other orders are kept only from the first row on that they could read differently.
    if (i > 0 && ways[i].empty()) {
      if (year_leads) continue;
      ways[i].assign(ways[0].begin(), ways[0].end() - 1);
    }
    const std::optional<Date> written = date(row, static_cast<DayOrder>(i));
    ways[i].push_back(written ? time_of(*written, rules_.calendar()).value_or(NAN) : NAN);
    zoned = zoned || (written && written->zoned);
  }
  return zoned;
}

RowTimes RowClock::read(const std::function<Index(const Row&)>& series_of) const {
  const bool dated = kind == TimeKind::dates;
  RowTimes times{{dated ? rules_.calendar() : Calendar::none, units}, kind};
  if (kind == TimeKind::none && !series_of) return times;
  std::vector<std::vector<double>> ways(dated && form_ == Form::text ? 3 : 1);
  std::vector<bool> zoned;
  Extent series;
  for (const Row& row : table_) {
    const Index own = series_of ? series_of(row) : 0;
    if (series_of && dated && !rules_.timezone.empty()) series.push_back(own);
    if (!dated) ways[0].push_back(number(row));
    if (dated) zoned.push_back(append_date(row, ways));
  }
  if (kind == TimeKind::none) return times;
  if (form_ == Form::parts && dated && table_.header.empty())
    times.caveats.push_back(
        {fmt::format("it has no header, and its first {} columns are taken as a date, as in {}",
                     used.size(), place_of(0)),
         "bare dates"});
  take_shortest(std::move(ways), times);
  if (dated && !times.first_bad) move_to_utc(times, zoned, series);
  return times;
}

void RowClock::take_shortest(std::vector<std::vector<double>> ways, RowTimes& times) const {
  const auto reach = [](const std::vector<double>& way) {
    return std::ranges::find_if(way, [](double time) { return !std::isfinite(time); }) -
           way.begin();
  };
  std::ranges::stable_sort(ways, std::greater(), reach);
  const Index reached = reach(ways[0]);
  std::erase_if(ways, [&](const std::vector<double>& way) {
    return reach(way) < reached || std::ssize(way) < table_.rows;
  });
  if (reached < table_.rows) times.first_bad = reached;
  if (!times.first_bad && ways.size() > 1) {
    std::ranges::stable_sort(ways, {}, [&](const std::vector<double>& way) {
      // The firsts of the months, read the other way, are the days of one January.
      const bool monthly = std::ranges::all_of(way, [&](double each) {
        const Date first = date_of(each, times.calendar);
        return first.day == 1 && first.seconds == 0;
      });
      return monthly ? -1 : std::ranges::max(way) - std::ranges::min(way);
    });
    if (const auto other =
            std::ranges::find_if(ways, [&](const auto& way) { return way != ways[0]; });
        other != ways.end()) {
      const Index row = std::ranges::mismatch(ways[0], *other).in1 - ways[0].begin();
      times.caveats.push_back(
          {fmt::format("{} is ambiguous, and is taken as {}; dates such as 2024-02-01 are not",
                       place_of(row), time_text(ways[0][row], times.calendar)),
           "ambiguous"});
    }
  }
  if (!ways.empty()) times.values = std::move(ways[0]);
}

void RowClock::move_to_utc(RowTimes& times, const std::vector<bool>& zoned,
                           const Extent& series) const {
  if (!has_hours) return;
  const Index local = std::ranges::find(zoned, false) - zoned.begin();
  times.zoned = local == std::ssize(zoned) || !rules_.timezone.empty();
  if (rules_.timezone.empty()) {
    if (!*times.zoned && !unread_zone_.empty())
      times.caveats.push_back(
          {fmt::format("its zone '{}' is not read, and its times are taken as UTC; ",
                       unread_zone_) +
               option("timezone") + " says otherwise",
           "zones"});
    if (!*times.zoned && std::ranges::count(zoned, true) > 0)
      times.caveats.push_back({place_of(local) +
                                   " has no time zone as other rows have, and is taken as UTC; " +
                                   option("timezone") + " says otherwise",
                               "zones"});
    return;
  }
  TimeZone zone(rules_.timezone);
  const bool backwards = times.values.back() < times.values[0];
  std::map<Index, double> last;
  bool warned = false;
  for (Index i = 0; i < std::ssize(zoned); ++i) {
    const Index row = backwards ? std::ssize(zoned) - 1 - i : i;
    double& time = times.values[row];
    double& before = last.emplace(series.empty() ? 0 : series[row], -HUGE_VAL).first->second;
    if (!zoned[row]) {
      const auto [early, late, skipped] =
          zone.instants_of(translated(time, times.calendar, Calendar::standard));
      const double shift = translated(time, times.calendar, Calendar::standard) - time;
      if (skipped && !std::exchange(warned, true))
        times.caveats.push_back(
            {fmt::format(
                 "{} is no time in {}, whose clocks skip it; the logger may keep winter time, "
                 "which an offset such as ",
                 place_of(row), rules_.timezone) +
                 option("timezone", "+01:00") + " says",
             "skipped hour"});
      time = (early - shift > before ? early : late) - shift;
    }
    before = time;
  }
}

}  // namespace tqdeim::io
