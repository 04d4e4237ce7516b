#pragma once

#include "io/dataset/selection.hpp"
#include "io/formats/data_file.hpp"

namespace tqdeim::io {

/// The samples that one variable of one file gives to a tensor.
class TensorPart {
 public:
  /// `period` is 0 where time is not cut.
  TensorPart(InputName name, Variable variable, const std::vector<Role>& roles, Index period);

  [[nodiscard]] const InputName& name() const { return name_; }
  [[nodiscard]] const Variable& variable() const { return variable_; }
  /// Before any samples are picked.
  [[nodiscard]] Shape shape() const { return shape_; }
  /// The stored axes that are space, in the user's order, and their sizes.
  [[nodiscard]] const Extent& space_axes() const { return space_axes_; }
  [[nodiscard]] Extent space_extent() const { return sizes_of(space_axes_); }
  /// The time steps at the end of each record that fill no whole period.
  [[nodiscard]] Index dropped_steps() const { return steps_ % shape_.times; }

  /// Makes `samples` of this part those of the tensor from `position` on.
  void pick(Range samples, Index position);

  /// How many consecutive rows to read at once, so that no chunk is decoded twice and the runs in
  /// the file are long.
  [[nodiscard]] Index efficient_rows() const;
  /// The values that are staged for each row, beyond a fixed amount.
  [[nodiscard]] Index staged_per_row() const;

  /// Puts the picked samples of `rows` into `values`, whose rows have `width` values.
  void read(Range rows, Index width, double* values, std::vector<double>& stage);
  /// The next read opens the file again.
  void close() { array_.reset(); }

 private:
  /// A box that spans all of space, and the column of the tensor at which it starts.
  struct Piece {
    Box box;
    Index column = 0;
  };

  [[nodiscard]] Extent sizes_of(const Extent& axes) const;
  [[nodiscard]] Extent slab_unit() const;
  void read_places(const Box& places, const Extent& strides, double* values,
                   std::vector<double>& stage);
  void read_box(const Box& box, double* values);

  InputName name_;
  Variable variable_;
  Shape shape_;
  Index steps_ = 1;  ///< before they are cut into periods
  Extent space_axes_;
  Extent column_axes_;  ///< those of samples, then those of time
  std::vector<Piece> pieces_;
  Box hull_;
  std::unique_ptr<Array> array_;
};

}  // namespace tqdeim::io
