#pragma once

#include "io/dataset/selection.hpp"
#include "io/formats/data_file.hpp"

namespace tqdeim::io {

/// The columns that one variable of one file gives to a tensor. It has a record for each position
/// on its axes of samples, and its columns are (record, step).
class TensorPart {
 public:
  TensorPart(InputName name, Variable variable, const std::vector<Role>& roles);

  [[nodiscard]] const InputName& name() const { return name_; }
  [[nodiscard]] const Variable& variable() const { return variable_; }
  /// With a sample for each record.
  [[nodiscard]] Shape shape() const { return shape_; }
  /// The stored axes that are space, in the user's order, and their sizes.
  [[nodiscard]] const Extent& space_axes() const { return space_axes_; }
  [[nodiscard]] Extent space_extent() const { return sizes_of(space_axes_); }
  /// The stored axes of samples, and then those of time.
  [[nodiscard]] const Extent& column_axes() const { return column_axes_; }
  [[nodiscard]] const Extent& time_axes() const { return time_axes_; }

  /// Makes some of its `columns` those of the tensor from `position` on.
  void pick(Range columns, Index position);

  /// From now on, its place i is the one that was `order[i]`.
  void reorder(const std::shared_ptr<const Extent>& order);

  /// How many consecutive rows to read at once, so that no chunk is decoded twice and the runs in
  /// the file are long.
  [[nodiscard]] Index efficient_rows() const;
  /// The values that are staged for each row, beyond a fixed amount.
  [[nodiscard]] Index staged_per_row() const;

  /// Puts the picked columns of `rows` into `values`, whose rows have `width` values.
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
  void read_stored(Range rows, Index width, double* values, std::vector<double>& stage);
  void read_places(const Box& places, const Extent& strides, double* values,
                   std::vector<double>& stage);
  void read_box(const Box& box, double* values);

  InputName name_;
  Variable variable_;
  Shape shape_;

  Extent space_axes_;
  Extent time_axes_;
  Extent column_axes_;
  std::vector<Piece> pieces_;
  Box hull_;
  std::shared_ptr<const Extent> order_;  ///< the stored place of each, or null
  std::unique_ptr<Array> array_;
};

}  // namespace tqdeim::io
