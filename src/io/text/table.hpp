#pragma once

#include <functional>
#include <map>
#include <set>

#include "io/text/lines.hpp"
#include "io/text/table_layout.hpp"

namespace tqdeim::io {

/// Its cells hold until the next row is read.
struct Row {
  Index line = 0;
  Cells cells;
};

struct HeldRow {
  Index line = 0;
  std::vector<std::string> cells;

  explicit HeldRow(const Row& row);
  [[nodiscard]] Row view() const { return {line, {cells.begin(), cells.end()}}; }
};

/// The one reader of records, logs, live lines and lists. It holds their first rows, and parses the
/// others whenever they are asked for. Nothing here is collective.
class Table : public TableLayout {
 public:
  using Open = std::function<std::shared_ptr<ByteSource>()>;

  /// Counts the rows, of which it has none if the bytes are no such table. `gap_words` are the
  /// user's own marks for a missing value. A `separator` of 0 is found from the text.
  Table(std::string table_name, Open open, TableKind kind = TableKind::numbers,
        std::vector<std::string> gap_words = {}, char separator = 0);

  std::string name;
  bool is_text = true;
  std::vector<HeldRow> head;  ///< the first rows
  Index rows = 0;
  /// Rows of bare separators between the others. They are missing values unless it is `clocked`.
  Index empty_rows = 0;

  class Iterator {
   public:
    using value_type = Row;
    using difference_type = std::ptrdiff_t;

    Iterator(const Table& table, Range some);
    const Row& operator*() const { return state_->row; }
    const Row* operator->() const { return &state_->row; }
    Iterator& operator++();
    void operator++(int) { ++*this; }
    bool operator==(std::default_sentinel_t /*end*/) const { return state_->left.empty(); }

   private:
    struct State {
      const Table& table;
      TextLines lines;
      Range left;
      Row row{};
    };
    void read();

    std::unique_ptr<State> state_;
  };
  struct Some {
    const Table& table;
    Range range;

    [[nodiscard]] Iterator begin() const { return {table, range}; }
    [[nodiscard]] static std::default_sentinel_t end() { return {}; }
  };

  /// In a table of numbers each row has `columns` cells, or is refused.
  [[nodiscard]] Iterator begin() const { return {*this, {0, rows}}; }
  [[nodiscard]] static std::default_sentinel_t end() { return {}; }
  [[nodiscard]] Some some(Range range) const { return {*this, range}; }
  [[nodiscard]] HeldRow row_at(Index row) const { return HeldRow(*some({row, row + 1}).begin()); }

  /// NaN for a gap. Refuses a cell that is no number.
  [[nodiscard]] double number(std::string_view cell, Index line) const;
  [[nodiscard]] double number(const Row& row, Index column) const {
    return number(row.cells[column], row.line);
  }
  [[nodiscard]] CellKind kind_of(std::string_view cell) const;

  /// Empty without a header.
  [[nodiscard]] std::string heading(Index column) const {
    return column < std::ssize(header) ? header[column] : "";
  }
  /// From the brackets in its heading, or from the row of units.
  [[nodiscard]] std::string unit(Index column) const;
  /// Where the header and the rows were found, if that is not plain.
  [[nodiscard]] std::vector<std::string> guesses() const;

  /// Null if its head has only empty rows.
  [[nodiscard]] const HeldRow* first_filled_row() const;

  // For callers that know more than the shape can tell.
  void take_first_row_as_header();
  void pass_over_empty_rows();
  /// From now on, rows must have one length, which it returns.
  Index require_even_rows();
  /// The same lines, with one cell in each.
  [[nodiscard]] Table as_one_column() const { return {name, open_, kind_, gap_words_, '\n'}; }

  enum class LineKind : std::uint8_t { row, empty, ignored, comment, stray };
  /// For lines of the body, and for those that come later on a stream.
  [[nodiscard]] LineKind kind_of_line(std::string_view text) const;
  void split(std::string_view text, Row& row) const;

 private:
  void read_head(char named_separator);
  void count_rows();
  void note(const TextLines& lines, LineKind kind, std::map<std::string, Index>& counts);
  void leave_out_a_cut_row();
  void find_decimal_mark();
  [[nodiscard]] bool counts(LineKind kind) const {
    return kind == LineKind::row || (kind == LineKind::empty && keeps_empty_rows_);
  }

  Open open_;
  TableKind kind_;
  std::vector<std::string> gap_words_;
  std::vector<double> gap_numbers_;
  bool even_;
  bool keeps_empty_rows_ = false;
  char decimal_mark_ = 0;  ///< or 0 if the first rows have no fractions
  std::set<std::string, std::less<>>
      above_;  ///< the lines above the body, which a restart writes again
  mutable std::map<Index, TextLines::Mark> marks_;  ///< where some of the rows start
};

}  // namespace tqdeim::io
