#pragma once

#include <cstdint>
#include <vector>

#include "core/matrix.hpp"

/// The kernels in which a fit spends its time: those on matrices of many rows and few columns.
namespace tqdeim::linalg {

/// Compresses a matrix A that arrives in blocks of rows into a factor F with F^H F = A^H A, which
/// has the singular values and right vectors of A. F is the R of a Householder QR, or A itself
/// where A is not tall.
class RowCompressor {
 public:
  /// `rows` is the most that will arrive in all.
  RowCompressor(Index rows, Index cols);

  /// Takes the rows of A from `first_row` on.
  void absorb(ConstView block, Index first_row);
  /// Takes the factor of other rows of A.
  void merge(ConstView other);
  /// At most min(rows, cols) x cols.
  [[nodiscard]] const Matrix& factor() const { return factor_; }

 private:
  Matrix factor_;
  bool tall_;
};

/// The singular values above `floor`, falling, and the first right vectors as columns.
struct RightVectors {
  std::vector<double> values;
  Matrix vectors;
};
/// `factor` has no more rows than columns.
RightVectors right_vectors(ConstView factor, Index most_vectors, double floor);

enum class Form : std::uint8_t { full, upper };

/// c = a b, where `b` has that form. `c` may start where `a` does if its stride is no larger.
void multiply_tall(ConstView a, ConstView b, MatrixView c, Form form = Form::full);

/// c = |a|^2 b, with the squared size of each entry of `a`. `b` is one column, and not empty.
void multiply_squares(ConstView a, ConstView b, MatrixView c);

/// c = a - column row.
void subtract_outer(ConstView a, ConstView column, ConstView row, MatrixView c);

/// a^H a.
Matrix gram(ConstView a);

}  // namespace tqdeim::linalg
