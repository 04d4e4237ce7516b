#pragma once

#include "io/formats/data_file.hpp"
#include "io/tables/table_rows.hpp"

/// The two kinds of table that hold training data.
namespace tqdeim::io {

/// Whether it has columns of coordinates or others that only an export has, and so a row for each
/// place.
bool looks_like_a_snapshot(const TableRows& table);
/// Whether a heading is that of a column of times, and not of a place or a field.
bool is_time_heading(const std::string& heading);

/// One snapshot, with a row for each place and a variable for each column.
std::unique_ptr<DataFile> snapshot_table(const std::shared_ptr<TableRows>& table);
/// One variable, with a row for each step and a column for each place.
std::unique_ptr<DataFile> record_table(const std::shared_ptr<TableRows>& table);

/// A file whose variables can all be opened without it.
class TableFile final : public DataFile {
 public:
  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return variable.reopen();
  }
};

/// Without quotes and the blanks around it.
std::string text_in_cell(std::string_view cell);

}  // namespace tqdeim::io
