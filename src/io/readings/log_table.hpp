#pragma once

#include "io/readings/sensor_columns.hpp"
#include "io/text/text_table.hpp"

namespace tqdeim::io {

/// A table of readings, with a row for each time step however it was laid out.
struct Log {
  std::string name;
  Extent lines;                      ///< of each row in its file
  std::vector<double> values;        ///< (row, channel)
  std::vector<std::string> times;    ///< what says when each row is, or nothing
  std::vector<std::string> samples;  ///< the column `sample`, or nothing

  [[nodiscard]] Index rows() const { return std::ssize(lines); }
};

/// Finds the columns of the sensors and of the times. A table with a row for each sensor is turned
/// round. `axes` is "time,space" or "space,time", or empty to go by the table's labels and shape.
Log log_in(TextTable table, const ReadingTarget& model, std::string_view axes,
           std::vector<Message>& warnings);

}  // namespace tqdeim::io
