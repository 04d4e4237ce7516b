#pragma once

#include <string>

#include "io/storage/posix.hpp"

/// Text as editors and spreadsheets save it.
namespace tqdeim::io {

/// UTF-8 with \n line ends, from UTF-8 or UTF-16 with any line ends and byte-order mark.
std::string plain_text(std::string_view bytes);
std::string read_text(const fs::path& path);

/// A CSV cell that a spreadsheet shows as this text, and never runs as a formula.
std::string csv_text(std::string_view text);

}  // namespace tqdeim::io
