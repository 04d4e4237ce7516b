#pragma once

#include "io/readings/log.hpp"
#include "io/readings/sensor_columns.hpp"

namespace tqdeim::io {

/// The column of each channel in a table with a row for each step, and the roles of the others.
struct LogColumns {
  Extent of_channels;  ///< -1 for one that it lacks
  Columns all;

  /// By the header, or else in the model's order. `picked` is as Inputs::columns. A table that is
  /// one of `several` may have only some of the channels.
  LogColumns(const Table& table, const ReadingTarget& model, const std::string& picked,
             bool several, std::vector<Message>& warnings);

  /// A warning of those that are of no use, or none.
  void warn_of_skipped(const Table& table, const RowClock& clock,
                       std::vector<Message>& warnings) const;
};

/// Of several lines that could be the header, takes one that names the sensors.
void prefer_header_of_sensors(Table& table, const ReadingTarget& model);

/// Finds the columns of the sensors and of the times. A table with a row for each sensor is turned
/// round, as its labels and shape or Inputs::axes say.
Log log_in(const std::shared_ptr<Table>& table, const ReadingTarget& model, const Inputs& inputs,
           Index memory, std::vector<Message>& warnings);

}  // namespace tqdeim::io
