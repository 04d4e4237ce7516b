#pragma once

#include <string>
#include <vector>

#include "io/posix.hpp"

/// Text as editors and spreadsheets save it.
namespace tqdeim::io {

/// UTF-8 with \n line ends, from UTF-8 or UTF-16 with any line ends and byte-order mark.
std::string plain_text(std::string_view bytes);
std::string read_text(const fs::path& path);

struct TextTable {
  struct Row {
    Index line = 0;
    std::vector<std::string> cells;
  };
  std::string name;
  char separator = ' ';
  std::vector<std::string> header;        ///< or none
  std::vector<Row> rows;                  ///< without comments and blank lines
  std::vector<std::string> last_comment;  ///< the cells of the comment line just above the table

  /// Cells are split at semicolons if there are any, or else at tabs, commas or spaces.
  TextTable(std::string name, std::string_view text);

  /// Refuses a cell that is no number; an empty one is NaN. A comma in it is a decimal comma.
  [[nodiscard]] double number(const Row& row, Index column) const;
  /// The number of cells in each row; refuses rows that differ.
  [[nodiscard]] Index columns() const;
  /// Refuses rows whose commas or points may as well separate thousands.
  void check_decimal_marks() const;
};

/// A CSV cell that a spreadsheet shows as this text, and never runs as a formula.
std::string csv_text(std::string_view text);

}  // namespace tqdeim::io
