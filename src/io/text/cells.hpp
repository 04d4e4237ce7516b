#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tqdeim/core/types.hpp"

/// From a line to its cells, and what each of them holds.
namespace tqdeim::io {

constexpr std::string_view any_separator = " \t,;|";

/// Without the blanks and quotes around them.
using Cells = std::vector<std::string_view>;

/// Whether the whole line is one: it starts with % or with #, but not with a spreadsheet's error.
bool is_comment(std::string_view line);
/// The quote that ends the one at `open`, or npos.
std::size_t closing_quote(std::string_view text, std::size_t open);

/// A `separator` of ' ' stands for any run of blanks. A # starts a comment, unless it is part of a
/// name: where it numbers a word, as in "Pump #1", or where the line would else have fewer cells
/// than `width`. A `width` of 0 is not known yet.
void split_line(std::string_view line, char separator, Index width, Cells& cells);

/// With one quote for each pair.
std::string text_in_cell(std::string_view cell);
/// NaN for a gap, and nothing for a cell that is no number. A comma is a decimal comma.
std::optional<double> number_in_cell(std::string_view cell);

/// With NaN for each of the user's own words for a gap.
std::string with_plain_gaps(std::string line, std::span<const std::string> words);

/// Empty, a spreadsheet's error, or a logger's word for "no value".
bool is_gap(std::string_view cell);
/// Whether it starts as #DIV/0! and #NAME?, or #WERT! and #NV in other languages.
bool is_spreadsheet_error(std::string_view text);
/// Whether a cell is text, and no attempt at a number.
bool is_word(std::string_view cell);
/// Whether it is a finite number, and no whole one.
bool has_fraction(std::string_view cell);
/// As 1,250 or -12,000,000.
bool reads_as_thousands(std::string_view cell, char mark);

enum class CellKind : std::uint8_t { gap, number, date, time_of_day, text };
CellKind kind_of_cell(std::string_view cell);

/// A name without what tables add to it, and in one case.
std::string comparable_name(std::string_view text);

}  // namespace tqdeim::io
