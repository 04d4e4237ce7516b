#pragma once

#include <array>
#include <optional>

#include "core/zones.hpp"
#include "instants/archive.hpp"
#include "io/readings/sensor_columns.hpp"
#include "io/tables/row_clock.hpp"

namespace tqdeim::io {

/// What a live line says of its time.
struct LineTime {
  TimeKind kind = TimeKind::none;
  std::string text{};
  std::array<std::optional<Date>, 3> dates{};  ///< in each DayOrder
  bool has_hours = true;
  double number = NAN;  ///< for the other kinds
  std::string sample{};

  static LineTime of(const RowClock& clock, const Row& row);
  /// An empty text gives none.
  static LineTime of_date(const std::string& text);
};

/// Tells the step of each live line for a window. Steps count from the start of the model's first
/// sample, without those between its samples.
class LiveClock {
 public:
  struct Placed {
    std::optional<Index> step{};  ///< none if the line just follows the last
    bool answerable = true;
    /// For a warning: a word for its kind, and the text.
    std::string kind{};
    Message doubt{};
  };

  /// The model must outlive it. `timezone` is as in Inputs.
  LiveClock(ReadingTarget model, const std::string& timezone);

  /// Refuses a date that cannot be read, as one of the line `where`.
  Placed place(const LineTime& time, const std::string& where);
  /// Whether the time of any line has told its step.
  [[nodiscard]] bool has_placed() const { return last_step_.has_value(); }
  void exchange(Archive& archive);

 private:
  [[nodiscard]] bool repeats_daily() const;
  [[nodiscard]] Placed at_date(double date, const std::string& text) const;
  Placed at_written_date(const LineTime& time, const std::string& where);
  Placed find(const LineTime& time, const std::string& where);

  ReadingTarget model_;
  std::optional<TimeZone> zone_;
  std::array<bool, 3> orders_{true, true, true};  ///< that all dates so far could have
  std::optional<Index> last_step_;
  std::optional<double> last_date_;
  std::string last_sample_;
  Index samples_ = 0;
};

}  // namespace tqdeim::io
