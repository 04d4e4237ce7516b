#pragma once

#include <algorithm>
#include <span>
#include <type_traits>
#include <vector>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// A row-major matrix in somebody else's memory. Rows are contiguous so that a block of places
/// is one piece of a slice, of a message and of a file.
template <class T>
struct View {
  T* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index stride = 0;

  T& operator()(Index i, Index j) const { return data[i * stride + j]; }
  [[nodiscard]] std::span<T> row(Index i) const {
    return {data + i * stride, static_cast<std::size_t>(cols)};
  }
  [[nodiscard]] View row_block(Range range) const {
    return {data + range.begin * stride, range.size(), cols, stride};
  }
  [[nodiscard]] View col_block(Range range) const {
    return {data + range.begin, rows, range.size(), stride};
  }
  [[nodiscard]] View top(Index count) const { return row_block({0, count}); }
  [[nodiscard]] View left(Index count) const { return col_block({0, count}); }

  operator View<const T>() const
    requires(!std::is_const_v<T>)
  {
    return {data, rows, cols, stride};
  }
};

using MatrixView = View<Complex>;
using ConstView = View<const Complex>;
using RealView = View<double>;
using ConstRealView = View<const double>;

template <class T>
View<T> column_of(std::span<T> values) {
  return {values.data(), std::ssize(values), 1, 1};
}

template <class T>
void copy(std::type_identity_t<View<const T>> from, View<T> to) {
  if (from.stride == from.cols && to.stride == from.cols) {
    std::copy_n(from.data, from.rows * from.cols, to.data);
    return;
  }
  for (Index i = 0; i < from.rows; ++i) std::ranges::copy(from.row(i), to.row(i).begin());
}

/// A small matrix that owns its values. It starts as zeros.
template <class T>
class MatrixOf {
 public:
  MatrixOf() = default;
  MatrixOf(Index rows, Index cols) : values_(rows * cols), rows_(rows), cols_(cols) {}
  explicit MatrixOf(View<const T> from) : MatrixOf(from.rows, from.cols) { copy(from, view()); }

  static MatrixOf identity(Index size) {
    MatrixOf result(size, size);
    for (Index i = 0; i < size; ++i) result(i, i) = 1;
    return result;
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  T& operator()(Index i, Index j) { return values_[i * cols_ + j]; }
  const T& operator()(Index i, Index j) const { return values_[i * cols_ + j]; }
  [[nodiscard]] std::span<T> values() { return values_; }
  [[nodiscard]] std::span<const T> values() const { return values_; }
  [[nodiscard]] View<T> view() { return {values_.data(), rows_, cols_, cols_}; }
  [[nodiscard]] View<const T> view() const { return {values_.data(), rows_, cols_, cols_}; }
  operator View<const T>() const { return view(); }

  /// Makes it zeros of this shape, in the memory that it has if that is enough.
  void reset(Index rows, Index cols) {
    values_.assign(rows * cols, T());
    reshape(rows, cols);
  }
  void reserve(Index rows, Index cols) { values_.reserve(rows * cols); }

  /// The same values in the same order, of which there must be as many.
  void reshape(Index rows, Index cols) {
    rows_ = rows;
    cols_ = cols;
  }

 private:
  std::vector<T> values_;
  Index rows_ = 0;
  Index cols_ = 0;
};

using Matrix = MatrixOf<Complex>;
using RealMatrix = MatrixOf<double>;

/// Complex values as pairs of doubles, which the standard guarantees them to be.
inline std::span<double> as_doubles(std::span<Complex> values) {
  return {reinterpret_cast<double*>(values.data()), 2 * values.size()};
}
inline std::span<const double> as_doubles(std::span<const Complex> values) {
  return {reinterpret_cast<const double*>(values.data()), 2 * values.size()};
}

}  // namespace tqdeim
