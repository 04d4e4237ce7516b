#pragma once

#include <array>

#include "core/buffer.hpp"
#include "io/dataset/tensor_part.hpp"

namespace tqdeim::io {

/// Reads the rows of one variable from its parts, ahead of the requests where that is faster. It
/// starts out owning every row. The calls are those of a RowSource.
class VariableReader {
 public:
  /// `holes` are the columns that no part has. `variables` says how many such readers there are.
  VariableReader(std::vector<TensorPart> parts, Shape shape, std::vector<Range> holes,
                 Index variables);

  void own(Range rows) { own_ = rows; }
  /// As for a TensorPart, before the first read.
  void reorder(const std::shared_ptr<const Extent>& order) {
    for (TensorPart& part : parts_) part.reorder(order);
  }
  void read(Range rows, std::span<double> values);
  [[nodiscard]] Index cache_wanted() const;
  void limit_cache(Index bytes);

 private:
  /// Beyond this many, a file is open only while it is read.
  static constexpr Index most_open_files = 64;

  /// Rows that were read ahead.
  struct Window {
    Range rows;
    Buffer<double> values;
  };

  /// Windows follow the chunks and the grid, and so need not start where a rank's rows do.
  [[nodiscard]] Index window_origin() const;
  [[nodiscard]] bool windows_are_shifted() const;
  /// Loads it, with at most `height` rows, if it is not there. If `paired`, the one before stays.
  const Window& window_of(Index row, Index height, bool paired);
  void read_parts(Range rows, double* values);
  [[nodiscard]] double cached_row_bytes() const;

  std::vector<TensorPart> parts_;
  Shape shape_;
  std::vector<Range> holes_;
  Range own_;
  bool closing_;
  Index efficient_rows_ = 1;  ///< the height of a whole window
  bool encoded_ = false;  ///< some values lie in chunks or streams, which are decoded as a whole
  Index cache_bytes_;
  std::array<Window, 2> windows_;
  Index next_row_ = 0;  ///< where the last read ended
  std::vector<double> stage_;
};

}  // namespace tqdeim::io
