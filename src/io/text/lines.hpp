#pragma once

#include "io/storage/byte_cursor.hpp"

namespace tqdeim::io {

/// Walks through a text with any line ends, and holds only a little of it. A line goes on where it
/// ends within a quoted cell.
class TextLines {
 public:
  /// Where a line starts.
  struct Mark {
    Index position = 0;
    Index lines_before = 0;
  };

  /// `name` is for errors, and must outlive it.
  TextLines(const std::string& name, std::shared_ptr<ByteSource> source, Mark start)
      : name_(name),
        cursor_(std::move(source), {start.position, unlimited}),
        after_(start.lines_before) {}

  /// Moves to the next line, or gives false at the end.
  bool next();

  /// With plain spaces and minus signs for those of typesetting. It holds until the next call.
  [[nodiscard]] std::string_view text() const { return text_; }
  [[nodiscard]] Mark mark() const { return mark_; }
  [[nodiscard]] Index number() const { return mark_.lines_before + 1; }

 private:
  void finish_quoted_cells();

  const std::string& name_;
  ByteCursor cursor_;
  Mark mark_;
  Index after_;  ///< the number of the last line of the file that was passed
  bool started_ = false;
  std::string_view text_;
  std::string changed_;
};

}  // namespace tqdeim::io
