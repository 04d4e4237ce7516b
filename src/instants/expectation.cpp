#include "instants/expectation.hpp"

#include <stdexcept>

#include "linalg/plain.hpp"

namespace tqdeim {

Expectation::Expectation(ConstRealView precision)
    : precision_(precision), side_(precision.rows), of_each_(precision.rows) {
  doubtful_.reserve(precision.rows);
  system_.reserve(precision.rows, precision.rows);
}

// With P the precision, M the doubtful values and D their variances, the expected values x solve
// (P(M, M) + 1 / D) x = given(M) / D - P(M, others) given(others).
void Expectation::fill(std::span<const double> variances, std::span<double> values) {
  doubtful_.clear();
  for (Index i = 0; i < precision_.rows; ++i) {
    if (variances[i] > 0) doubtful_.push_back(i);
    of_each_[i] = variances[i] == 0 ? values[i] : 0;
  }
  const Index count = std::ssize(doubtful_);
  const RealView side = column_of(std::span(side_)).top(count);
  system_.reset(count, count);
  for (Index a = 0; a < count; ++a) {
    const Index i = doubtful_[a];
    for (Index b = 0; b <= a; ++b) system_(a, b) = precision_(i, doubtful_[b]);
    system_(a, a) += 1 / variances[i];
    side_[a] = values[i] / variances[i];
    linalg::plain::add_product(-1, precision_.row_block({i, i + 1}), of_each_,
                               side.row_block({a, a + 1}));
  }
  if (!linalg::plain::cholesky(system_.view()))
    throw std::runtime_error("the model cannot fill the gaps of these readings");
  linalg::plain::solve_factored(system_, side);
  for (Index a = 0; a < count; ++a) values[doubtful_[a]] = side_[a];
}

std::span<const double> Expectation::variances_left() {
  linalg::plain::invert_lower(system_.view(), side_);
  std::ranges::fill(of_each_, 0);
  for (Index a = 0; a < system_.rows(); ++a) {
    for (Index b = 0; b <= a; ++b) of_each_[doubtful_[b]] += system_(a, b) * system_(a, b);
  }
  return of_each_;
}

}  // namespace tqdeim
