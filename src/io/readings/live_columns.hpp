#pragma once

#include "io/readings/live_clock.hpp"
#include "io/readings/log_table.hpp"

namespace tqdeim::io {

/// By the separator that the line itself suggests.
Cells cells_of_line(const std::string& line);

/// What the columns of live lines are, as a head and the first line of readings show them.
class LiveColumns {
 public:
  /// The model must outlive it. `where` names the line.
  struct Source {
    const std::string& name;
    ReadingTarget model;
    const Inputs& inputs;
    std::string where;
  };
  /// The table of a `head` of whole lines, and of one more.
  static std::unique_ptr<Table> table_of(const Source& source, const std::string& head,
                                         const std::string& line);

  /// Refuses a table without a column for each channel.
  LiveColumns(const Source& source, std::unique_ptr<Table> table);

  struct Line {
    std::vector<double> readings{};
    LineTime time{};
    std::vector<std::string> unreadable{};  ///< the cells whose readings are NaN for that reason
  };
  /// Refuses a line that does not have these columns.
  [[nodiscard]] Line read(const std::string& line, const std::string& where) const;

  [[nodiscard]] const Table& table() const { return *table_; }
  [[nodiscard]] bool has_dates() const { return times_.kind == TimeKind::dates; }

  std::vector<Message> warnings;  ///< of what it had to assume
  Index lines = 0;                ///< that have been taken by these columns

 private:
  LogColumns columns_for(const Source& source);

  ReadingTarget model_;
  std::unique_ptr<Table> table_;
  LogColumns columns_;
  RowClock times_;
};

}  // namespace tqdeim::io
