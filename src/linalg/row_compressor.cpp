#include "linalg/householder.hpp"
#include "linalg/tall.hpp"

namespace tqdeim::linalg {

RowCompressor::RowCompressor(Index rows, Index cols)
    : factor_(std::min(rows, cols), cols), tall_(rows > cols) {}

void RowCompressor::merge(ConstView other) { absorb(other, 0); }

void RowCompressor::absorb(ConstView block, Index first_row) {
  if (!tall_) {
    for (Index i = 0; i < block.rows; ++i) {
      for (Index j = 0; j < block.cols; ++j) factor_(first_row + i, j) += block(i, j);
    }
    return;
  }
  reduce_rows(block, {}, factor_.cols(), factor_.view());
}

Matrix gram(ConstView a) {
  Matrix result(a.cols, a.cols);
  reduce_rows(a, {}, 0, result.view());
  for (Index i = 0; i < a.cols; ++i) {
    result(i, i).imag(0);
    for (Index j = 0; j < i; ++j) result(i, j) = std::conj(result(j, i));
  }
  return result;
}

}  // namespace tqdeim::linalg
