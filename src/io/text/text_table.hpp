#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/storage/posix.hpp"
#include "io/text/text_rows.hpp"

/// Text as editors and spreadsheets save it.
namespace tqdeim::io {

/// UTF-8 with \n line ends, from UTF-8 or UTF-16 with any line ends and byte-order mark.
std::string plain_text(std::string_view bytes);
std::string read_text(const fs::path& path);

/// With plain spaces, minus signs and missing values for those of typesetting and spreadsheets.
std::string with_plain_signs(std::string_view text);
/// NaN for an empty cell, and nothing for one that is no number. A comma is a decimal comma.
std::optional<double> number_in_cell(std::string cell);

/// Rows, of which the first may be a header.
struct TextTable : TextRows {
  using Row = TextRow;
  std::string name;
  std::vector<std::string> header;        ///< or none
  std::vector<std::string> last_comment;  ///< the cells of the comment line just above the table

  /// A second row of words is refused as a second header, unless it may be a row of names.
  enum class Rows : std::uint8_t { have_numbers, may_be_words };
  TextTable(std::string name, std::string_view text, Rows kind = Rows::have_numbers);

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
