#pragma once

#include <span>

#include "io/text/caveat.hpp"
#include "io/text/specimen.hpp"

/// How the first lines of a table show where its header and its body are.
namespace tqdeim::io {

/// A list may have rows of any length, and names alone.
enum class TableKind : std::uint8_t { numbers, list };

struct TableLayout {
  char separator = ' ';
  Index columns = 0;        ///< 0 if no line holds a number
  Index least_columns = 0;  ///< those after them are empty or remarks, and may be left out
  std::size_t body = 0;     ///< the first of the lines that belongs to it
  std::vector<std::string>
      header{};  ///< or none; of another length than `columns` if it does not fit
  std::vector<std::string> units{};  ///< from a row of their own, for each heading; or none
  Index header_line = 0;
  bool header_is_comment = false;
  bool clocked = false;      ///< each row tells its time, so none need be counted
  bool names_first = false;  ///< the first column holds text
  bool dates_first = false;
  /// Other lines that could be the header, with their numbers.
  std::vector<std::pair<Index, std::vector<std::string>>> rivals{};
  std::vector<Caveat> caveats{};
};

/// `separator` is 0 to find it too.
TableLayout find_layout(std::span<const HeadLine> lines, TableKind kind, char separator = 0);

}  // namespace tqdeim::io
