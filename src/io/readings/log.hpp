#pragma once

#include "io/tables/row_clock.hpp"

namespace tqdeim::io {

/// Where the rows of a log stand in a model's samples.
struct RowSteps {
  Index samples = 0;
  Extent slots;  ///< of each row, as sample x times + time; -1 to leave it out
  Calendar calendar = Calendar::none;
  std::vector<double> dates{};  ///< of each slot, or none: that of its nearest row
};

/// Readings with a row for each instant, however they were laid out. It holds only their times.
struct Log {
  /// Is shown the readings of each channel. A row may come more than once, with those of other
  /// channels.
  using Visit = std::function<void(Index row, std::span<const double> readings)>;

  std::string name;
  Index rows = 0;
  RowTimes times{};
  std::function<void(const Visit&)> read{};
  /// For messages: "line 5: '06:00'", with the time as it is written.
  std::function<std::string(Index row)> quote = [](Index row) {
    return "step " + std::to_string(row);
  };
  std::vector<std::string> sample_names{};  ///< in the column `sample`, in natural order
  Extent samples{};                         ///< the position of each row's among them, or none
  Extent origins{};             ///< of each row, for Readings::origins; none if they just count
  std::vector<bool> lacking{};  ///< the channels that other logs are to give, or none
  bool scattered = false;       ///< each channel may have rows of its own
  bool interpolated = false;
  std::optional<RowSteps> placed{};  ///< if that is already settled
  std::string description{};

  [[nodiscard]] bool dated() const { return times.kind == TimeKind::dates; }
  /// Loggers also call the count of their rows "sample".
  [[nodiscard]] bool has_samples(Index steps) const {
    return !samples.empty() && (steps == 1 || rows == 1 || std::ssize(sample_names) < rows);
  }
};

/// Reads `values`, which are (channel, row).
std::function<void(const Log::Visit&)> reader_of(std::vector<double> values, Index rows);

/// The rows of one after those of the other, without their samples. They keep their times if those
/// are of one kind.
Log joined(std::span<const Log> logs);

/// With one row for each different time, in their order.
Log merged_by_time(Log log);

/// Whether times without a unit are whole numbers that rise by one from 0, but for a few jumps.
bool only_count_rows(std::span<const double> times, std::string_view units);

}  // namespace tqdeim::io
