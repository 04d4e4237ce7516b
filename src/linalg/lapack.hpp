#pragma once

#include <complex>

#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <lapacke.h>

#include "core/failure.hpp"
#include "core/matrix.hpp"

namespace tqdeim::linalg {

/// A matrix as LAPACK wants it. The spare column is for OpenBLAS 0.3.21, whose SVDs read past the
/// end of their arrays.
class ColumnMajor {
 public:
  ColumnMajor(Index rows, Index cols) : values_((rows + 1) * (cols + 1)), rows_(rows) {}
  explicit ColumnMajor(ConstView a) : ColumnMajor(a.rows, a.cols) { assign(a); }

  void assign(ConstView a) {
    for (Index i = 0; i < a.rows; ++i) {
      for (Index j = 0; j < a.cols; ++j) (*this)(i, j) = a(i, j);
    }
  }
  Complex& operator()(Index i, Index j) { return values_[j * rows_ + i]; }
  Complex* data() { return values_.data(); }
  [[nodiscard]] int stride() const { return narrow(std::max<Index>(rows_, 1)); }

  /// The top left corner.
  Matrix corner(Index rows, Index cols) {
    Matrix result(rows, cols);
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < cols; ++j) result(i, j) = (*this)(i, j);
    }
    return result;
  }

  /// The top left corner, with zeros below its diagonal.
  Matrix upper(Index rows, Index cols) {
    Matrix result(rows, cols);
    for (Index i = 0; i < rows; ++i) {
      for (Index j = i; j < cols; ++j) result(i, j) = (*this)(i, j);
    }
    return result;
  }

 private:
  std::vector<Complex> values_;
  Index rows_;
};

template <class T>
int stride_of(View<T> a) {
  return narrow(std::max<Index>(a.stride, 1));
}

inline void check_lapack(int status, std::string_view routine) {
  if (status != 0) {
    fail("LAPACK", fmt::format("{} failed with status {}", routine, status), "please report this");
  }
}

}  // namespace tqdeim::linalg
