#pragma once

#include "io/text/text_table.hpp"

namespace tqdeim::io {

/// A warning, with its line, for each comment of a list that looks like one of its rows, like its
/// header or like a spreadsheet's error. After the first few, one more counts the rest. And one
/// for a last row that looks like a spreadsheet's total.
std::vector<std::string> list_warnings(const TextTable& table);

}  // namespace tqdeim::io
