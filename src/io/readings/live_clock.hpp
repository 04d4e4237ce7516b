#pragma once

#include <optional>

#include "io/readings/sensor_columns.hpp"

namespace tqdeim::io {

/// What a live line says of its time. Any of it may be empty.
struct LineTime {
  std::string date;
  std::string time_of_day;
  std::string sample;
  std::string count;  ///< the cell of a column `time`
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
    std::string doubt{};
  };

  /// The model must outlive it.
  explicit LiveClock(ReadingTarget model) : model_(model) {}

  /// Refuses a date that cannot be read, as one of the line `where`.
  Placed place(const LineTime& time, const std::string& where);

 private:
  [[nodiscard]] bool repeats_daily() const;
  [[nodiscard]] Placed at_date(double date, const std::string& text) const;
  Placed find(const LineTime& time, const std::string& where);

  ReadingTarget model_;
  std::optional<Index> last_step_;
  std::optional<double> last_date_;  ///< that a time of day was taken for
  std::string last_sample_;
  Index samples_ = 0;
};

}  // namespace tqdeim::io
