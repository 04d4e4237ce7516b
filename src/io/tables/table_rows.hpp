#pragma once

#include <functional>
#include <map>

#include "io/storage/posix.hpp"
#include "io/text/text_rows.hpp"

namespace tqdeim::io {

/// A table that may be too large to hold. Its first rows say how it is written, and the others are
/// parsed when they are asked for. It follows the rules of TextTable.
class TableRows {
 public:
  using Open = std::function<std::shared_ptr<ByteSource>()>;
  using Cells = std::span<const std::string_view>;

  /// Counts the rows. Has none if the bytes are no table of numbers.
  TableRows(std::string table_name, Open open);

  std::string name;
  std::vector<std::string> header;  ///< one heading for each column, or none
  bool header_is_numbers = false;
  std::vector<TextRow> head;  ///< the first rows
  Index rows = 0;
  Index columns = 0;

  /// Calls `visit` with the line number and the cells of each of some rows. Refuses a row of
  /// another length.
  void for_each(Range some, const std::function<void(Index line, Cells cells)>& visit);

  /// NaN for a missing value. Refuses a cell that is no number.
  [[nodiscard]] double number(std::string_view cell, Index line) const;

 private:
  class Lines;
  struct Mark {
    Index position = 0;
    Index line = 0;
  };

  /// Returns the line that the first row follows.
  Index read_head();
  void split(std::string_view line, std::vector<std::string_view>& cells) const;

  Open open_;
  char separator_ = ' ';
  char decimal_mark_ = 0;        ///< or 0 if the first rows have no fractions
  std::map<Index, Mark> marks_;  ///< where the search for some of the rows can start
};

/// A heading such as "Pressure (Pa)" or "T [K]", as its name and its unit.
std::pair<std::string, std::string> name_and_unit(std::string_view heading);

}  // namespace tqdeim::io
