#pragma once

#include <string>
#include <vector>

#include "tqdeim/core/labels.hpp"

namespace tqdeim {

/// What the sensors have read, and when.
struct Readings {
  /// (sensor, observed variable, sample, time) in the model's order, with NaN for a gap. Each known
  /// input follows as one more row.
  std::vector<double> values{};
  std::vector<Message> warnings{};
  Calendar calendar = Calendar::none;
  std::vector<double> dates{};  ///< (sample, time), or none
  /// The steps of a sample, which only for a causal model can differ from its own. 0: its own.
  Index times = 0;
  /// From read_readings: where each (sample, time) stood in the inputs, or -1 for a step that they
  /// lack; none if they were interpolated. The steps are counted through the samples of one input
  /// after the other.
  std::vector<Index> origins{};
  /// Where they have times that are no dates: those of each (sample, time), and their unit.
  std::vector<double> plain_times{};
  std::string time_units{};
  bool zoned = false;  ///< the dates are known to be UTC
  /// How a table was read, where that is not plain: "header in line 2, dates from 'TIMESTAMP'".
  std::string description{};
  /// Each sample goes on from the one before, as in a log that was cut. Dates say so themselves.
  bool one_series = false;
};

}  // namespace tqdeim
