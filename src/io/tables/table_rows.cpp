#include "io/tables/table_rows.hpp"

#include <cmath>
#include <set>

#include "core/dates.hpp"
#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/storage/byte_cursor.hpp"
#include "io/storage/kept_file.hpp"
#include "io/text/text_table.hpp"

namespace tqdeim::io {
namespace {

bool holds_a_number(const std::string& cell) {
  return !is_missing_mark(cell) && number_in_cell(cell).has_value();
}

/// A first row without a word in front is a header if it has words above numbers, or if it is
/// distinct whole numbers above fractions or beside a column of dates.
bool is_header(std::span<const TextRow> rows, bool& of_numbers) {
  if (rows.size() < 2 || rows[0].cells.size() != rows[1].cells.size()) return false;
  const std::vector<std::string>& first = rows[0].cells;
  for (std::size_t i = 0; i < first.size(); ++i) {
    const std::string& below = rows[1].cells[i];
    const bool text = !is_missing_mark(first[i]) && !number_in_cell(first[i]) && !is_date(first[i]);
    if (text && (holds_a_number(below) || is_date(below))) return true;
  }
  const auto is_digits = [](const std::string& cell) {
    return !cell.empty() && cell.find_first_not_of("0123456789") == std::string::npos;
  };
  const auto has_fraction = [](const TextRow& row) {
    return std::ranges::any_of(row.cells, [](const std::string& cell) {
      const double number = number_in_cell(cell).value_or(0);
      return std::isfinite(number) && std::floor(number) != number;
    });
  };
  of_numbers = std::ranges::all_of(first, is_digits) &&
               std::set(first.begin(), first.end()).size() == first.size() &&
               std::ranges::any_of(rows.subspan(1), has_fraction);
  return of_numbers;
}

char decimal_mark_in(std::span<const TextRow> rows) {
  for (const TextRow& row : rows) {
    for (const std::string& cell : row.cells) {
      const std::size_t mark = cell.find_first_of(",.");
      if (mark != std::string::npos && holds_a_number(cell)) return cell[mark];
    }
  }
  return 0;
}

bool is_comment_or_blank(std::string_view line) {
  line = trim(line);
  return line.empty() || line.starts_with('%') ||
         (line.starts_with('#') && !is_spreadsheet_error(line));
}

/// For TextTable, which would take the rest of the line for a comment.
std::string with_errors_as_gaps(std::string_view line) {
  std::string text(line);
  for (auto at = text.find('#'); at != std::string::npos; at = text.find('#', at + 1)) {
    if (is_spreadsheet_error(std::string_view(text).substr(at, 20)))
      text.replace(at, text.find_first_of(blanks_and_separators, at) - at, "NaN");
  }
  return text;
}

}  // namespace

/// The lines of a text with any line ends.
class TableRows::Lines {
 public:
  Lines(const TableRows& table, Mark start)
      : name_(table.name), cursor_(table.open_(), {start.position, unlimited}), line_(start.line) {}

  [[nodiscard]] Index line() const { return line_; }
  [[nodiscard]] bool at_end() { return mark(), cursor_.at_end(); }

  Mark mark() {
    if (std::exchange(within_line_, false))
      cursor_.move_to(cursor_.position() + (cursor_.ahead(2) == "\r\n" ? 2 : 1));
    return {cursor_.position(), line_};
  }

  /// It holds until the next call of any member.
  std::string_view next() {
    constexpr Index longest = 256 * mebibyte;
    mark();
    const std::string_view text =
        cursor_.take_until([](char letter) { return letter == '\n' || letter == '\r'; }, longest);
    if (std::ssize(text) > longest)
      refuse(name_, "it has a line of over 256 MiB", "use a binary format");
    ++line_;
    within_line_ = !cursor_.at_end();
    return text;
  }

  std::string_view next_row() {
    while (!at_end()) {
      if (const std::string_view text = next(); !is_comment_or_blank(text)) return text;
    }
    return {};
  }

 private:
  const std::string& name_;
  ByteCursor cursor_;
  Index line_;
  bool within_line_ = false;
};

TableRows::TableRows(std::string table_name, Open open)
    : name(std::move(table_name)), open_(std::move(open)) {
  const std::shared_ptr<ByteSource> source = open_();
  const std::string start = source->peek(0, 4 * kibibyte);
  if (plain_text(start).find('\0') != std::string::npos) return;
  if (start.find('\0') != std::string::npos) {
    if (source->size() > 256 * mebibyte)
      refuse(name, "it is UTF-16 of over 256 MiB", "save it as UTF-8");
    open_ = [held = held_bytes(plain_text(source->peek(0, source->size())))] { return held; };
  }
  const Index last_before = read_head();
  if (head.empty()) return;
  Lines lines(*this, {open_()->peek(0, 3) == "\xef\xbb\xbf" ? 3 : 0, 0});
  while (lines.line() < last_before) lines.next();
  // Spreadsheets leave rows of bare separators at the end. Those before it are missing values.
  for (Index row = 0; !lines.at_end(); ++row) {
    // Some marks in each table let a rank start near its own rows.
    if (row % std::max<Index>(256, std::bit_floor<std::uint64_t>(row) / 32) == 0)
      marks_[row] = lines.mark();
    if (lines.next_row().find_first_not_of(blanks_and_separators) != std::string_view::npos)
      rows = row + 1;
  }
}

Index TableRows::read_head() {
  std::string text;
  Lines lines(*this, {});
  for (Index taken = 0;
       !lines.at_end() && (taken < 4 || (taken < 100 && std::ssize(text) < mebibyte));) {
    const std::string_view line = lines.next();
    taken += is_comment_or_blank(line) ? 0 : 1;
    (text += with_errors_as_gaps(line)) += '\n';
  }
  if (text.find('\0') != std::string::npos) return 0;
  text = plain_text(text);
  const TextRows all = split_rows(with_plain_signs(text));
  const auto has_number = [](const TextRow& row) {
    return std::ranges::any_of(row.cells, holds_a_number);
  };
  if (std::ranges::none_of(all.rows, has_number)) return 0;
  TextTable table(name, text, TextTable::Rows::may_be_words);
  separator_ = table.separator;
  Index last_before = table.header.empty() ? table.rows[0].line - 1 : all.rows[0].line;
  if (table.header.empty() && is_header(table.rows, header_is_numbers)) {
    table.header = table.rows[0].cells;
    last_before = table.rows[0].line;
    table.rows.erase(table.rows.begin());
  }
  // The first row may be a gap, and have only separators.
  while (table.header.empty() && std::ranges::binary_search(table.empty_lines, last_before))
    --last_before;
  columns = table.columns();
  // NumPy writes its header as a comment.
  if (table.header.empty() && columns > 1 && std::ssize(table.last_comment) == columns &&
      separator_ != ' ')
    table.header = table.last_comment;
  // R leaves out the heading of the rows' names, and some loggers end each row with a separator.
  if (!table.header.empty() && std::ssize(table.header) == columns - 1) {
    const auto ends_empty = [](const TextRow& row) { return row.cells.back().empty(); };
    table.header.emplace(std::ranges::all_of(table.rows, ends_empty) ? table.header.end()
                                                                     : table.header.begin());
  }
  while (std::ssize(table.header) > columns && table.header.back().empty()) table.header.pop_back();
  if (!table.header.empty() && std::ssize(table.header) != columns) {
    refuse(name,
           fmt::format("it has {} for {}", counted(std::ssize(table.header), "heading"),
                       counted(columns, "column")),
           "head each column, and start titles with #");
  }
  header = std::move(table.header);
  head = std::move(table.rows);
  decimal_mark_ = decimal_mark_in(head);
  return last_before;
}

void TableRows::split(std::string_view line, std::vector<std::string_view>& cells) const {
  cells.clear();
  bool quoted = false;
  std::size_t begin = 0;
  for (std::size_t i = 0; i <= line.size(); ++i) {
    if (i < line.size()) {
      quoted = quoted != (line[i] == '"');
      if (quoted || (line[i] != separator_ && (separator_ != ' ' || line[i] != '\t'))) continue;
    }
    if (separator_ != ' ' || i > begin) cells.push_back(line.substr(begin, i - begin));
    begin = i + 1;
  }
}

void TableRows::for_each(Range some, const std::function<void(Index line, Cells cells)>& visit) {
  if (some.empty()) return;
  const auto [marked, mark] = *std::prev(marks_.upper_bound(some.begin));
  Lines lines(*this, mark);
  for (Index row = marked; row < some.begin; ++row) lines.next_row();
  std::vector<std::string_view> cells;
  for (Index row = some.begin; row < some.end; ++row) {
    const std::string_view line = lines.next_row();
    split(line, cells);
    if (std::ssize(cells) != columns) split(line.substr(0, line.find('#')), cells);
    if (std::ssize(cells) != columns) {
      refuse(name,
             fmt::format("line {} has {}, and line {} has {}", lines.line(),
                         counted(std::ssize(cells), "value"), head[0].line, columns),
             "make the rows equally long, and check that the file is whole");
    }
    visit(lines.line(), cells);
  }
  marks_[some.end] = lines.mark();
}

double TableRows::number(std::string_view cell, Index line) const {
  // STAR-CCM+ writes the largest double, rounded up, where a cell has no value.
  const auto value = [&](double number) {
    return std::abs(number) > 1.79e308 && cell.find_first_of("iI") == std::string_view::npos
               ? NAN
               : number;
  };
  if (const auto number = parse_real(cell);
      number && (decimal_mark_ != ',' || cell.find('.') == std::string_view::npos))
    return value(*number);
  std::string text = with_plain_signs(cell);
  std::erase(text, '"');
  text = trim(text.substr(0, text.find('#')));
  if (is_missing_mark(text)) return NAN;
  const std::size_t mark = text.find_first_of(",.");
  const char usual = decimal_mark_ != 0 ? decimal_mark_ : separator_ == ';' ? ',' : '.';
  if (mark != std::string::npos && text[mark] != usual && number_in_cell(text)) {
    refuse(name,
           fmt::format("line {}: '{}' makes the decimal mark ambiguous", line, text.substr(0, 60)),
           "use one decimal mark and no thousands separators");
  }
  std::string plain = text;
  std::ranges::replace(plain, ',', '.');
  if (const auto number = parse_real(plain)) return value(*number);
  refuse(name, fmt::format("line {}: '{}' is no number", line, text.substr(0, 60)),
         "correct it, or leave the cell empty");
}

std::pair<std::string, std::string> name_and_unit(std::string_view heading) {
  const std::size_t open = heading.ends_with(')')   ? heading.find(" (")
                           : heading.ends_with(']') ? heading.rfind(" [")
                                                    : std::string_view::npos;
  if (open == std::string_view::npos) return {std::string(heading), ""};
  return {std::string(trim(heading.substr(0, open))),
          std::string(trim(heading.substr(open + 2, heading.size() - open - 3)))};
}

}  // namespace tqdeim::io
