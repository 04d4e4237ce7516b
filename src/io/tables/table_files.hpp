#pragma once

#include "io/formats/data_file.hpp"
#include "io/tables/row_clock.hpp"

/// The three kinds of table that hold data.
namespace tqdeim::io {

/// In a file or in memory. `missing` is as in Inputs.
std::shared_ptr<Table> open_table(const fs::path& path, TableKind kind, const MemoryInputs& memory,
                                  const std::string& missing = "");

/// Whether it has columns of coordinates or others that only an export has, and so a row for each
/// place.
bool looks_like_a_snapshot(const Table& table);
/// The columns whose cells tell the stations of a long table apart; none if it is no such table.
/// One that is `named` with a variable may have just one station.
Extent station_columns(const Table& table, const Columns& columns, const RowClock& clock,
                       bool named);

/// One snapshot, with a row for each place and a variable for each column.
std::unique_ptr<DataFile> snapshot_table(const std::shared_ptr<Table>& table,
                                         const RowClock& clock);
/// One variable, with a row for each step and a column for each place.
std::unique_ptr<DataFile> record_table(const std::shared_ptr<Table>& table, Columns columns,
                                       const Inputs& inputs);
/// A row for each station and time, and a variable for each column.
std::unique_ptr<DataFile> long_table(const std::shared_ptr<Table>& table, const Columns& columns,
                                     const RowClock& clock, const Extent& station_columns,
                                     const Inputs& inputs);

/// The positions of the names that Inputs::columns picks. Refuses a pattern that picks none.
Extent picked_by(const std::string& patterns, std::span<const std::string> names,
                 const std::string& table);
/// A variable of (time, station), with what is known of the table and its times. Refuses a time
/// that cannot be read.
Variable series_in(const Table& table, const RowClock& clock, RowTimes times, Labels stations);

/// A file whose variables can all be opened without it.
class TableFile final : public DataFile {
 public:
  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return variable.reopen();
  }
};

}  // namespace tqdeim::io
