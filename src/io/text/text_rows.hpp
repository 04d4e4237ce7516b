#pragma once

#include <span>
#include <string>
#include <vector>

#include "tqdeim/core/types.hpp"

/// From lines of text to rows of cells and comments.
namespace tqdeim::io {

constexpr std::string_view blanks_and_separators = " \t,;";

struct TextRow {
  Index line = 0;
  std::vector<std::string> cells;
};

struct TextComment {
  Index line = 0;
  std::string text;  ///< from its # on
  bool whole_line = false;
};

struct TextRows {
  char separator = ' ';
  std::vector<TextRow> rows;  ///< without comments and blank lines
  std::vector<TextComment> comments;
  std::vector<Index> empty_lines;  ///< that have separators, but nothing between them
};

/// Cells are split at semicolons if there are any, or else at tabs, commas or spaces. A # starts a
/// comment. Only in a table with a header can it be part of a name: where it numbers a word, as in
/// "Pump #1", or where its row would else be short.
TextRows split_rows(std::string_view text);

std::vector<std::string> cells_of(std::string_view line, char separator);
/// An empty cell, NA or N/A.
bool is_missing_mark(const std::string& cell);
/// Whether it starts as #DIV/0! and #NAME?, or #WERT! and #NV in other languages.
bool is_spreadsheet_error(std::string_view comment);
/// Whether a cell is text, and no attempt at a number.
bool is_word(const std::string& cell);
/// A name without what tables add to it, and in one case.
std::string comparable_name(std::string_view text);

/// For a message: "a, b, c", and beyond `most` of them " and more".
std::string first_few(std::span<const std::string> words, Index most = 12);

}  // namespace tqdeim::io
