#include "io/text/text_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/dates.hpp"
#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

void append_utf8(std::string& text, Index code) {
  const int tail = (code >= 0x80 ? 1 : 0) + (code >= 0x800 ? 1 : 0) + (code >= 0x10000 ? 1 : 0);
  constexpr std::array<Index, 4> leads{0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(leads.at(tail) + (code >> (6 * tail)));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 + (code >> (6 * i)) % 64);
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
  std::string text;
  const auto unit = [&](std::size_t i) { return number_in_bytes(bytes.substr(i, 2), big_endian); };
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    Index code = unit(i);
    if (code / 1024 == 0x36 && i + 3 < bytes.size() && unit(i + 2) / 1024 == 0x37) {
      i += 2;
      code = 0x10000 + code % 1024 * 1024 + unit(i) % 1024;
    }
    append_utf8(text, code);
  }
  return text;
}

bool is_number_but_for_marks(std::string cell) {
  std::erase_if(cell, [](char letter) { return letter == ',' || letter == '.'; });
  return parse_number(cell).has_value();
}

/// As 1,250 or -12,000,000.
bool reads_as_thousands(std::string_view cell, char mark) {
  if (cell.starts_with('-')) cell.remove_prefix(1);
  const std::vector<std::string> groups = split(cell, mark);
  const auto short_number = [](const std::string& group, std::size_t least) {
    return group.size() >= least && group.size() <= 3 &&
           group.find_first_not_of("0123456789") == std::string::npos;
  };
  return !cell.starts_with('0') && short_number(groups[0], 1) &&
         std::all_of(groups.begin() + 1, groups.end(),
                     [&](const std::string& group) { return short_number(group, 3); });
}

}  // namespace

std::string plain_text(std::string_view bytes) {
  std::string text(bytes);
  if (bytes.size() >= 2) {
    if (bytes.starts_with("\xff\xfe") || bytes[1] == '\0') text = from_utf16(bytes, false);
    if (bytes.starts_with("\xfe\xff") || bytes[0] == '\0') text = from_utf16(bytes, true);
  }
  if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  replace_all(text, "\r\n", "\n");
  std::ranges::replace(text, '\r', '\n');
  return text;
}

std::string read_text(const fs::path& path) {
  InputFile file(path);
  if (file.size() > 2 * gibibyte)
    refuse(path.string(), "it is text of over 2 GiB", "use a binary format");
  return plain_text(file.peek(0, file.size()));
}

std::string with_plain_signs(std::string_view text) {
  std::string all(text);
  replace_all(all, "\xc2\xa0", " ");      // a no-break space
  replace_all(all, "\xe2\x88\x92", "-");  // a typeset minus
  replace_all(all, "#N/A", "N/A");        // a spreadsheet's missing value, and no comment
  return all;
}

std::optional<double> number_in_cell(std::string cell) {
  if (is_missing_mark(cell)) return NAN;
  std::ranges::replace(cell, ',', '.');
  return parse_number(cell);
}

TextTable::TextTable(std::string table_name, std::string_view text, Rows kind)
    : name(std::move(table_name)) {
  if (text.find('\0') != std::string_view::npos) {
    refuse(name, "it is neither text nor of a known format", "save it as CSV");
  }
  static_cast<TextRows&>(*this) = split_rows(with_plain_signs(text));
  for (const TextComment& comment : comments) {
    if (rows.empty() || comment.line < rows[0].line)
      last_comment = cells_of(comment.text.substr(1), separator);
  }
  // pandas leaves the first cell of its header empty.
  const bool corner = rows.size() > 1 && rows[0].cells[0].empty() && !rows[1].cells[0].empty();
  if (!rows.empty() && (corner || is_word(rows[0].cells[0]))) {
    header = rows[0].cells;
    rows.erase(rows.begin());
  }
  if (!header.empty() && !rows.empty() && rows[0].cells.size() > 1 &&
      std::ranges::all_of(rows[0].cells, is_word) &&
      (kind == Rows::have_numbers || !std::ranges::all_of(rows.back().cells, is_word))) {
    refuse(name, fmt::format("line {} is a second header", rows[0].line),
           "keep one, and start titles with #");
  }
  check_decimal_marks();
}

void TextTable::check_decimal_marks() const {
  struct Use {
    const std::string* first = nullptr;
    bool as_thousands = true;
  };
  Use comma;
  Use point;
  bool bare_hundreds = false;
  for (const Row& row : rows) {
    for (const std::string& cell : row.cells) {
      // The first row and column may hold labels.
      const bool inside =
          &row != rows.data() && (row.cells.size() == 1 || &cell != row.cells.data());
      bare_hundreds = bare_hundreds || (inside && cell.size() == 3 && parse_whole(cell) >= 100);
      for (const auto& [mark, use] : {std::pair{',', &comma}, {'.', &point}}) {
        if (!use->as_thousands || cell.find(mark) == std::string::npos ||
            !is_number_but_for_marks(cell) || parse_date(cell))
          continue;
        if (use->first == nullptr) use->first = &cell;
        use->as_thousands = reads_as_thousands(cell, mark);
      }
    }
  }
  if (comma.first != nullptr && point.first != nullptr) {
    refuse(name,
           fmt::format("'{}' and '{}' make the decimal mark ambiguous", *comma.first, *point.first),
           "use one decimal mark and no thousands separators");
  }
  // Semicolons go with decimal commas, and commas with decimal points. 950 beside 1.250 is suspect.
  const Use use = comma.first != nullptr ? comma : point;
  const bool suspect = comma.first != nullptr
                           ? separator != ';' || bare_hundreds
                           : (separator == ';' || separator == '\t') && bare_hundreds;
  if (use.first == nullptr || !use.as_thousands || !suspect) return;
  refuse(name, fmt::format("it is ambiguous whether '{}' has decimals or thousands", *use.first),
         "save it without thousands separators, or with more or fewer than three decimals");
}

double TextTable::number(const Row& row, Index column) const {
  if (const auto value = number_in_cell(row.cells[column])) return *value;
  refuse(name, fmt::format("line {}: '{}' is no number", row.line, row.cells[column].substr(0, 60)),
         "correct it, or start a comment with #");
}

Index TextTable::columns() const {
  if (rows.empty()) refuse(name, "it holds no numbers", "check the file");
  for (const Row& row : rows) {
    if (row.cells.size() == rows[0].cells.size()) continue;
    refuse(name,
           fmt::format("line {} has {}, and line {} has {}", row.line,
                       counted(std::ssize(row.cells), "value"), rows[0].line, rows[0].cells.size()),
           "make the rows equally long; with decimal commas, separate values by semicolons");
  }
  return std::ssize(rows[0].cells);
}

std::string csv_text(std::string_view text) {
  std::string cell(text);
  if (!cell.empty() && std::string_view("=+-@\t\r").find(cell[0]) != std::string_view::npos)
    cell.insert(0, "'");
  if (cell.find_first_of(",;\"\n\r#") == std::string::npos) return cell;
  replace_all(cell, "\"", "\"\"");
  return '"' + cell + '"';
}

}  // namespace tqdeim::io
