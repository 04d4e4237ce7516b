#include "instants/interpolating_tracker.hpp"

#include <cmath>

#include "linalg/dense.hpp"

// Readings with gaps do not determine the coefficients c. So those of the last instant get the
// least change that fits the readings y which exist, with each mode counted in its usual size S:
//
//   c += S (response S)^+ (y - response c).
namespace tqdeim {

void InterpolatingTracker::next(ConstRealView readings, RealView amounts) {
  const Index modes = response_.cols;
  const bool complex = readings.cols > response_.rows;
  Matrix seen(response_.rows, readings.rows);
  for (Index t = 0; t < seen.cols(); ++t) {
    for (Index i = 0; i < seen.rows(); ++i)
      seen(i, t) = complex ? Complex(readings(t, 2 * i), readings(t, 2 * i + 1)) : readings(t, i);
  }
  const Matrix coefficients = linalg::product(map_, seen);
  for (Index t = 0; t < seen.cols(); ++t) {
    if (std::ranges::any_of(readings.row(t), [](double value) { return std::isnan(value); })) {
      bridge_gaps(Matrix(seen.view().col_block({t, t + 1})));
    } else {
      for (Index j = 0; j < modes; ++j) last_(j, 0) = coefficients(j, t);
    }
    // (u + iv) (a + ib) = (u a - v b) + i (u b + v a)
    for (Index j = 0; j < modes; ++j) {
      amounts(t, 2 * j) = last_(j, 0).real();
      amounts(t, 2 * j + 1) = -last_(j, 0).imag();
      if (!complex) continue;
      amounts(t, 2 * (modes + j)) = last_(j, 0).imag();
      amounts(t, 2 * (modes + j) + 1) = last_(j, 0).real();
    }
  }
}

void InterpolatingTracker::bridge_gaps(Matrix seen) {
  Matrix response(response_);
  linalg::multiply_add(-1, response, linalg::Op::plain, last_, linalg::Op::plain, 1, seen.view());
  const auto size_of = [&](Index j) { return j < std::ssize(sizes_) ? sizes_[j] / sizes_[0] : 0; };
  for (Index i = 0; i < seen.rows(); ++i) {
    const bool missing = std::isnan(seen(i, 0).real() + seen(i, 0).imag());
    if (missing) seen(i, 0) = 0;
    for (Index j = 0; j < response.cols(); ++j) response(i, j) *= missing ? 0 : size_of(j);
  }
  const Matrix change = linalg::product(linalg::pseudo_inverse(response), seen);
  for (Index j = 0; j < change.rows(); ++j) last_(j, 0) += size_of(j) * change(j, 0);
}

}  // namespace tqdeim
