#pragma once

#include <span>

#include "io/text/cells.hpp"

/// The lines of a table that stand for its body, and the separator that they show.
namespace tqdeim::io {

struct HeadLine {
  Index number = 0;
  std::string text;  ///< not blank
};

/// Those of the lines that have the usual number of cells.
struct Specimen {
  std::vector<Cells> rows;
  std::vector<CellKind> kinds;  ///< of each column

  /// Whether the first column numbers or names the rows, as the index of pandas and R does.
  [[nodiscard]] bool has_index() const;
};

/// The last few of the longest run of lines with numbers, where lines that start with one count
/// first. Without any number, all lines.
std::vector<std::string_view> specimen_of(std::span<const HeadLine> lines);
/// That of the rows among these lines.
char find_separator(std::span<const HeadLine> lines);

/// As `split_line` gives them.
Cells cells_of(std::string_view line, char separator, Index width = 0);
/// Whether it has nothing but separators and quotes.
bool is_bare(std::string_view line);
/// Whether it starts as a number or a date does.
bool is_numeral(std::string_view text);
/// Whether a number or a date stands anywhere in it.
bool has_numeral(std::string_view line);
/// Whether its first cell that is no gap, and at least half of all those, are numbers or times.
bool looks_like_data(const Cells& cells);

}  // namespace tqdeim::io
