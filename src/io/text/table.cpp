#include "io/text/table.hpp"

#include <bit>
#include <charconv>
#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/storage/kept_file.hpp"
#include "io/text/headings.hpp"
#include "io/text/specimen.hpp"
#include "io/text/text_file.hpp"

namespace tqdeim::io {
namespace {

/// Enough to tell the kinds of the columns, and few enough for a thousand files to be open.
constexpr Index head_rows = 100;

bool is_end_mark(std::string_view text) {
  const std::size_t first = text.find_first_not_of("*-=_/<[\x1a ");
  if (first == std::string_view::npos) return true;
  const std::string_view word =
      text.substr(first, text.find_first_of(" _*-=>],;\t", first) - first);
  return is_among(word, " eof end enddata ");
}

/// How the cells of a table use a comma or a point.
struct MarkUse {
  const std::string* first = nullptr;
  bool as_thousands = true;

  void add(const std::string& cell, char mark) {
    if (!as_thousands || cell.find(mark) == std::string::npos) return;
    std::string digits = cell;
    std::erase_if(digits, [](char letter) { return letter == ',' || letter == '.'; });
    if (!parse_number(digits) || kind_of_cell(cell) == CellKind::date) return;
    if (first == nullptr) first = &cell;
    as_thousands = reads_as_thousands(cell, mark);
  }
};

}  // namespace

HeldRow::HeldRow(const Row& row) : line(row.line) {
  for (const std::string_view cell : row.cells) cells.push_back(text_in_cell(cell));
}

Table::Table(std::string table_name, Open open, TableKind kind, std::vector<std::string> gap_words,
             char separator)
    : name(std::move(table_name)),
      open_(std::move(open)),
      kind_(kind),
      gap_words_(std::move(gap_words)),
      even_(kind == TableKind::numbers) {
  for (const std::string& word : gap_words_) {
    const std::optional<double> code = parse_number(word);
    // It may have passed through single precision.
    if (code)
      gap_numbers_.insert(gap_numbers_.end(),
                          {*code, std::abs(*code) < 1e38 ? static_cast<float>(*code) : *code});
  }
  const std::shared_ptr<ByteSource> source = open_();
  const std::string start = source->peek(0, 4 * kibibyte);
  is_text = plain_text(start).find('\0') == std::string::npos;
  if (!is_text) return;
  if (start.find('\0') != std::string::npos) {
    if (source->size() > 256 * mebibyte)
      refuse(name, "it is UTF-16 of over 256 MiB", "save it as UTF-8");
    open_ = [held = held_bytes(plain_text(source->peek(0, source->size())))] { return held; };
  }
  read_head(separator);
  if (marks_.empty()) return;
  keeps_empty_rows_ = even_ && !clocked;
  count_rows();
  find_decimal_mark();
}

void Table::read_head(char named_separator) {
  std::vector<HeadLine> first;
  std::vector<TextLines::Mark> starts;
  TextLines lines(name, open_(), {});
  Index numerals = 0;
  const auto is_enough = [&] {
    return numerals > head_rows + 30 || first.size() > 5000 ||
           lines.mark().position > (numerals > 4 ? 1 : 64) * mebibyte;
  };
  while (!is_enough() && lines.next()) {
    const std::string_view text = lines.text();
    is_text = text.find('\0') == std::string_view::npos;
    if (!is_text) return;
    // Excel reads, and some programs write, a first line that names the separator.
    if (numerals == 0 && text.size() == 5 && text.starts_with("sep=")) {
      if (named_separator == 0) named_separator = text[4];
    } else if (!trim(text).empty()) {
      first.push_back({lines.number(), std::string(text)});
      starts.push_back(lines.mark());
      numerals += !is_comment(text) && has_numeral(text) ? 1 : 0;
    }
  }
  std::vector<HeadLine> plain = gap_words_.empty() ? std::vector<HeadLine>() : first;
  for (HeadLine& line : plain) line.text = with_plain_gaps(line.text, gap_words_);
  static_cast<TableLayout&>(*this) =
      find_layout(gap_words_.empty() ? first : plain, kind_, named_separator);
  for (const HeadLine& line : std::span(first).first(body)) {
    if (!is_comment(line.text) && line.text.find_first_not_of(any_separator) != std::string::npos)
      above_.insert(line.text);
  }
  // A row of a list that starts with # can stand right under the header.
  while (kind_ == TableKind::list && body > 0 && first[body - 1].number > header_line &&
         is_comment(first[body - 1].text))
    --body;
  if (body < first.size()) marks_[0] = starts[body];
}

Table::LineKind Table::kind_of_line(std::string_view text) const {
  const std::size_t first = text.find_first_not_of(" \t\"");
  if (first == std::string_view::npos && text.find('"') == std::string_view::npos)
    return separator == '\t' && std::ranges::count(text, '\t') + 1 >= columns && columns > 1
               ? LineKind::empty
               : LineKind::ignored;
  if (!above_.empty() && above_.contains(text)) return LineKind::ignored;
  if (first != std::string_view::npos && text[first] >= '0' && text[first] <= '9')
    return LineKind::row;
  if (is_comment(text)) return LineKind::comment;
  if (is_bare(text)) return LineKind::empty;
  // A row of units, where nothing has one.
  if (kind_ == TableKind::list && columns > 1 && !header.empty() &&
      text.find_first_not_of(" \t,;|\"-") == std::string_view::npos)
    return LineKind::ignored;
  if (names_first && kind_ == TableKind::list) return LineKind::row;
  const Cells cells = cells_of(text, separator, columns);
  if (cells.empty() || number_in_cell(cells[0])) {
    const bool nothing = clocked && std::ranges::all_of(cells, is_gap);
    const bool rule = std::ssize(cells) < least_columns && is_end_mark(trim(text));
    return nothing || rule ? LineKind::ignored : LineKind::row;
  }
  if (!has_numeral(text) && is_end_mark(trim(text))) return LineKind::ignored;
  if (kind_ == TableKind::list || kind_of(cells[0]) != CellKind::text) return LineKind::row;
  const bool summary =
      dates_first
          ? cells[0].find_first_of("0123456789") == std::string_view::npos
          : !names_first && is_among(cells[0], " total sum mean average min max minimum maximum ");
  const auto filled =
      std::ranges::count_if(cells, [](std::string_view cell) { return !cell.empty(); });
  const bool prose =
      separator == ' ' ? !has_numeral(text) && std::ssize(cells) != columns
      : names_first    ? cells.size() == 1 && least_columns > 2
                    : (filled == 1 && least_columns > 1) || 2 * std::ssize(cells) <= least_columns;
  return summary || (prose && is_word(cells[0])) ? LineKind::stray : LineKind::row;
}

void Table::note(const TextLines& lines, LineKind kind, std::map<std::string, Index>& counts) {
  const std::string_view text = trim(lines.text());
  std::string doubt;
  if (kind == LineKind::stray) {
    const Cells cells = cells_of(text, separator, columns);
    if (std::ssize(cells) == columns && std::ranges::all_of(cells, is_word))
      refuse(name, fmt::format("line {} is a header that differs from the first", lines.number()),
             "give each part a file of its own");
    doubt = "is no row of the table, and is passed over";
  } else if (kind == LineKind::comment) {
    const Cells cells = cells_of(text.substr(1), separator, 0);
    const auto is_entry = [](std::string_view cell) {
      return has_numeral(cell) &&
             cell.find_first_not_of("0123456789+-.,:eE ") == std::string_view::npos &&
             kind_of_cell(cell) != CellKind::date;
    };
    const bool ragged = kind_ == TableKind::list && header.size() < 2;
    if (ragged ? !cells.empty() && std::ranges::all_of(cells, is_entry)
               : std::ssize(cells) == columns && std::ranges::any_of(cells, is_entry))
      doubt = "is skipped as a comment, but looks like data";
  } else if (kind == LineKind::row && kind_ == TableKind::list) {
    const std::size_t sign = text.find('#');
    if (sign != std::string_view::npos && is_spreadsheet_error(text.substr(sign)))
      doubt = "has a spreadsheet's error, which is left out";
  }
  if (!doubt.empty() && ++counts[doubt] <= 3)
    caveats.push_back(
        {fmt::format("line {}: '{}' {}", lines.number(), text.substr(0, 60), doubt), "line"});
}

void Table::count_rows() {
  const TextLines::Mark start = marks_.at(0);
  marks_ = {{0, start}};
  std::erase_if(caveats, [](const Caveat& each) { return each.kind == "line"; });
  rows = empty_rows = 0;
  TextLines lines(name, open_(), start);
  std::map<std::string, Index> noted;
  // Spreadsheets leave rows of bare separators at the end, which count for nothing.
  for (Index row = 0, empty = 0; lines.next();) {
    const LineKind kind = kind_of_line(lines.text());
    if (kind != LineKind::row || kind_ == TableKind::list) note(lines, kind, noted);
    if (!counts(kind)) continue;
    // Some marks in each table let a rank start near its own rows.
    if (row > 0 && row % std::max<Index>(256, std::bit_floor<std::uint64_t>(row) / 32) == 0)
      marks_[row] = lines.mark();
    ++row;
    if (kind == LineKind::empty) ++empty;
    if (kind == LineKind::row) std::tie(rows, empty_rows) = std::pair(row, empty);
  }
  for (const auto& [doubt, count] : noted) {
    if (count > 3)
      caveats.push_back(
          {fmt::format("and so it is with {}", counted(count - 3, "more line")), "line"});
  }
  leave_out_a_cut_row();
  head.clear();
  Index cells = 0;
  for (const Row& row : some({0, std::min(rows, head_rows)})) {
    head.emplace_back(row);
    cells += std::ssize(row.cells);
    if (cells > 128 * kibibyte && head.size() >= 4) break;
  }
}

// A logger may be in the middle of its last line.
void Table::leave_out_a_cut_row() {
  if (!even_ || !clocked || rows < 2) return;
  even_ = false;
  const HeldRow last = row_at(rows - 1);
  even_ = true;
  if (std::ssize(last.cells) >= least_columns) return;
  caveats.push_back({fmt::format("line {} is cut short, and is left out", last.line), "line"});
  --rows;
}

void Table::find_decimal_mark() {
  MarkUse comma;
  MarkUse point;
  bool bare_hundreds = false;
  for (const HeldRow& row : head) {
    for (const std::string& cell : row.cells) {
      // The first row and column may hold labels.
      const bool inside =
          &row != head.data() && (row.cells.size() == 1 || &cell != row.cells.data());
      bare_hundreds = bare_hundreds || (inside && cell.size() == 3 && parse_whole(cell) >= 100);
      comma.add(cell, ',');
      point.add(cell, '.');
    }
  }
  if (comma.first != nullptr && point.first != nullptr) {
    refuse(name,
           fmt::format("'{}' and '{}' make the decimal mark ambiguous", *comma.first, *point.first),
           "use one decimal mark and no thousands separators");
  }
  decimal_mark_ = comma.first != nullptr ? ',' : point.first != nullptr ? '.' : '\0';
  // Semicolons go with decimal commas, and commas with decimal points. 950 beside 1.250 is suspect.
  const MarkUse use = comma.first != nullptr ? comma : point;
  const bool suspect = comma.first != nullptr
                           ? separator != ';' || bare_hundreds
                           : (separator == ';' || separator == '\t') && bare_hundreds;
  if (use.first == nullptr || !use.as_thousands || !suspect) return;
  refuse(name, fmt::format("it is ambiguous whether '{}' has decimals or thousands", *use.first),
         "save it without thousands separators, or with more or fewer than three decimals");
}

void Table::split(std::string_view text, Row& row) const {
  Cells& cells = row.cells;
  split_line(text, separator, columns, cells);
  if (kind_ == TableKind::list) {
    if (separator == '\n' && !cells.empty() && cells[0].ends_with(',')) cells[0].remove_suffix(1);
    std::ranges::replace_if(cells, is_spreadsheet_error, std::string_view());
  }
  if (!even_ || std::ssize(cells) == columns) return;
  const Index given = std::ssize(cells);
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  if (std::ssize(cells) > columns || (given < least_columns && !cells.empty())) {
    refuse(name,
           fmt::format("line {} has {}, and the other rows have {}", row.line,
                       counted(given, "value"), columns),
           "make the rows equally long, and check that the file is whole; with decimal commas, "
           "separate values by semicolons");
  }
  cells.resize(columns);
}

Table::Iterator::Iterator(const Table& table, Range some) {
  const auto [marked, mark] = some.empty() ? std::pair<const Index, TextLines::Mark>()
                                           : *std::prev(table.marks_.upper_bound(some.begin));
  state_ = std::make_unique<State>(State{table, TextLines(table.name, table.open_(), mark), some});
  if (some.empty()) return;
  for (Index row = marked; row < some.begin; ++row) read();
  read();
  table.split(state_->lines.text(), state_->row);
}

void Table::Iterator::read() {
  auto& [table, lines, left, row] = *state_;
  do {
    if (!lines.next()) refuse_changed(table.name);
  } while (!table.counts(table.kind_of_line(lines.text())));
  row.line = lines.number();
}

Table::Iterator& Table::Iterator::operator++() {
  auto& [table, lines, left, row] = *state_;
  if (++left.begin < left.end) {
    read();
    table.split(lines.text(), row);
  } else if (left.end < table.rows) {
    // The next read is likely to go on from here.
    table.marks_[left.end - 1] = lines.mark();
  }
  return *this;
}

double Table::number(std::string_view cell, Index line) const {
  double value = 0;
  const char* const end = std::to_address(cell.end());
  const auto plain = std::from_chars(std::to_address(cell.begin()), end, value);
  if (plain.ec != std::errc() || plain.ptr != end) {
    if (std::ranges::count(gap_words_, cell) > 0) return NAN;
    const std::optional<double> number = number_in_cell(cell);
    if (!number) {
      refuse(name, fmt::format("line {}: '{}' is no number", line, cell.substr(0, 60)),
             is_word(cell) && kind_ == TableKind::numbers
                 ? "correct it, or pass " + option("missing", cell.substr(0, 60)) +
                       " if it marks a gap"
                 : Message("correct it"));
    }
    value = *number;
  } else if (decimal_mark_ != ',' && std::abs(value) < 1.79e308 && gap_numbers_.empty()) {
    return value;
  }
  if (std::ranges::count(gap_numbers_, value) > 0) return NAN;
  const std::size_t mark = std::isnan(value) ? std::string_view::npos : cell.find_first_of(",.");
  if (mark != std::string_view::npos &&
      (decimal_mark_ != 0
           ? cell[mark] != decimal_mark_
           : cell[mark] == ',' && separator != ';' && reads_as_thousands(cell, ','))) {
    refuse(name,
           fmt::format("line {}: '{}' makes the decimal mark ambiguous", line, cell.substr(0, 60)),
           "use one decimal mark and no thousands separators");
  }
  // STAR-CCM+ writes the largest double, rounded up, where a cell has no value.
  return std::abs(value) > 1.79e308 && cell.find_first_of("iI") == std::string_view::npos ? NAN
                                                                                          : value;
}

CellKind Table::kind_of(std::string_view cell) const {
  const bool coded =
      !gap_numbers_.empty() && std::ranges::count(gap_numbers_, number_in_cell(cell)) > 0;
  return coded || std::ranges::count(gap_words_, cell) > 0 ? CellKind::gap : kind_of_cell(cell);
}

std::string Table::unit(Index column) const {
  const std::string own = name_and_unit(heading(column)).second;
  return own.empty() && column < std::ssize(units) ? units[column] : own;
}

std::vector<std::string> Table::guesses() const {
  std::vector<std::string> all;
  if (header_line > 1 || header_is_comment)
    all.push_back(fmt::format("header in line {}", header_line));
  if (!head.empty() && head[0].line > header_line + 1)
    all.push_back(fmt::format("rows from line {}", head[0].line));
  return all;
}

const HeldRow* Table::first_filled_row() const {
  const auto found = std::ranges::find_if(head, [](const HeldRow& row) {
    return std::ranges::count(row.cells, "") < std::ssize(row.cells);
  });
  return found == head.end() ? nullptr : &*found;
}

void Table::take_first_row_as_header() {
  header = first_filled_row()->cells;
  header_line = first_filled_row()->line;
  header_is_comment = false;
  TextLines lines(name, open_(), marks_.at(0));
  while (lines.next() && lines.number() <= header_line) {
  }
  if (lines.number() <= header_line) {
    rows = 0;
    head.clear();
    return;
  }
  marks_[0] = lines.mark();
  count_rows();
}

void Table::pass_over_empty_rows() {
  if (std::exchange(keeps_empty_rows_, false) && empty_rows > 0) count_rows();
}

Index Table::require_even_rows() {
  if (rows == 0) refuse(name, "it has no rows", "check the file");
  if (!std::exchange(even_, true)) {
    columns = least_columns = std::ssize(head[0].cells);
  }
  return columns;
}

}  // namespace tqdeim::io
