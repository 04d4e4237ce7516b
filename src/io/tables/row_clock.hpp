#pragma once

#include "core/dates.hpp"
#include "io/formats/geometry.hpp"
#include "io/tables/roles.hpp"

namespace tqdeim::io {

enum class TimeKind : std::uint8_t {
  none,
  dates,
  times_of_day,  ///< in seconds
  numbers,
  counts  ///< of rows or steps, which say nothing of their length
};

/// What is known of a table's times from elsewhere.
struct ClockRules {
  std::string timezone{};
  /// That of the model which the rows are for. Without one, numbers are dates only if they look so.
  std::optional<Clock> expected{};

  [[nodiscard]] Calendar calendar() const {
    return expected && expected->calendar != Calendar::none ? expected->calendar
                                                            : Calendar::standard;
  }
};

struct RowTimes : StepTimes {
  TimeKind kind = TimeKind::none;
  std::optional<Index> first_bad{};  ///< a row whose time cannot be read; those are NaN
  std::vector<Caveat> caveats{};
};

/// The one clock of records, logs and live lines: which columns tell the time of a row, and how.
class RowClock {
 public:
  /// The table must outlive it.
  RowClock(const Table& table, const Columns& columns, ClockRules rules = {});

  TimeKind kind = TimeKind::none;
  Extent used;        ///< the columns that it reads
  std::string units;  ///< of numbers
  /// A time zone is of no account for dates that have no time of day.
  bool has_hours = false;

  /// For dates. One that is not `zoned` is a local time. The day need not exist.
  [[nodiscard]] std::optional<Date> date(const Row& row, DayOrder order) const;
  /// For the other kinds; NaN if there is none.
  [[nodiscard]] double number(const Row& row) const;
  /// Its cells as they stand.
  [[nodiscard]] std::string text(const Row& row) const;
  /// "dates from 'Yr', 'Mo', 'Dy'", or nothing for a plain column of times.
  [[nodiscard]] std::string guess() const;

  /// The times of all rows, with dates in UTC. `series_of` is shown each row, and numbers the
  /// series that it belongs to, within which the order tells the hour that comes twice in autumn.
  [[nodiscard]] RowTimes read(const std::function<Index(const Row&)>& series_of = {}) const;

 private:
  enum class Form : std::uint8_t { text, parts, digits, since };

  /// How a number beside the day tells its time: 6.5, 630, 63000, 23400 or 0.27.
  enum class Hours : std::uint8_t { plain, with_minutes, with_seconds, in_seconds, in_days };

  bool find_form_of_hours(const Columns& columns, Index column);
  void find_zone(const Columns& columns);
  void find_day(const Columns& columns);
  bool find_dates_in_numbers(const Columns& columns, Index column);
  void find_time_of_day(const Columns& columns);
  void find_length_of_period(Index column);
  void find_plain_times(const Columns& columns);
  void use(ColumnRole role, Index column);
  [[nodiscard]] double part(const Row& row, ColumnRole role, double otherwise) const;
  [[nodiscard]] double seconds_past_midnight(const Row& row) const;
  [[nodiscard]] std::optional<Date> day_of(const Row& row, DayOrder order) const;
  [[nodiscard]] std::string place_of(Index row) const;
  /// To the times so far in each DayOrder. Returns whether it has a zone.
  bool append_date(const Row& row, std::vector<std::vector<double>>& ways) const;
  void take_shortest(std::vector<std::vector<double>> ways, RowTimes& times) const;
  void move_to_utc(RowTimes& times, const std::vector<bool>& zoned, const Extent& series) const;

  const Table& table_;
  ClockRules rules_;
  std::map<ColumnRole, Index> parts_;
  Form form_ = Form::text;
  Index digits_ = 0;
  TimeUnits since_;
  std::string numbers_are_;  ///< "Unix times" and the like
  Hours hours_ = Hours::plain;
  std::optional<Index> half_of_day_;  ///< the column of AM and PM
  std::string unread_zone_;           ///< an abbreviation that a heading or a column gives
  double period_seconds_ = 0;
  double first_period_ = 1;
  std::optional<double> offset_;  ///< from UTC, that a heading names
};

}  // namespace tqdeim::io
