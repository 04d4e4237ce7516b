#include "instants/interpolating_tracker.hpp"

#include <cmath>

#include "linalg/plain.hpp"

// Readings with gaps do not determine the coefficients c. So those of the last instant get the
// least change that fits the readings y which exist, with each mode counted in its usual size S:
//
//   c += S (response S)^+ (y - response c).
namespace tqdeim {

InterpolatingMap InterpolatingMap::of(ConstView map, ConstView response,
                                      std::span<const double> sizes, Index parts) {
  const RealMatrix zeros(response.rows * parts, response.cols * parts);
  InterpolatingMap real{zeros, zeros, {1, zeros.cols()}};
  // What one part of a factor adds to one part of its product with z.
  const auto effect = [](Complex z, Index from, Index to) {
    return from == to ? z.real() : to == 1 ? z.imag() : -z.imag();
  };
  for (Index j = 0; j < zeros.cols(); ++j) {
    for (Index i = 0; i < zeros.rows(); ++i) {
      real.weights(i, j) = effect(map(j / parts, i / parts), i % parts, j % parts);
      real.response(i, j) = effect(response(i / parts, j / parts), j % parts, i % parts);
    }
    if (j / parts < std::ssize(sizes)) real.sizes(0, j) = sizes[j / parts] / sizes[0];
  }
  return real;
}

InterpolatingTracker::InterpolatingTracker(std::shared_ptr<const InterpolatingMap> map, Index parts)
    : map_(std::move(map)),
      parts_(parts),
      last_(map_->weights.cols()),
      coefficients_(1, map_->weights.cols()),
      system_(map_->response),
      misses_(system_.rows()),
      change_(last_) {}

void InterpolatingTracker::next(ConstRealView readings, RealView amounts) {
  const Index modes = std::ssize(last_) / parts_;
  coefficients_.reset(readings.rows, std::ssize(last_));
  linalg::plain::multiply_instants(1, readings, map_->weights, linalg::Op::plain, 0,
                                   coefficients_.view());
  for (Index t = 0; t < readings.rows; ++t) {
    if (std::ranges::any_of(readings.row(t), [](double value) { return std::isnan(value); })) {
      bridge_gaps(readings.row(t));
    } else {
      std::ranges::copy(coefficients_.view().row(t), last_.begin());
    }
    // (u + iv) (a + ib) = (u a - v b) + i (u b + v a)
    for (Index j = 0; j < modes; ++j) {
      amounts(t, 2 * j) = last_[j * parts_];
      amounts(t, 2 * j + 1) = parts_ == 2 ? -last_[2 * j + 1] : 0;
      if (parts_ == 1) continue;
      amounts(t, 2 * (modes + j)) = last_[2 * j + 1];
      amounts(t, 2 * (modes + j) + 1) = last_[2 * j];
    }
  }
}

void InterpolatingTracker::bridge_gaps(std::span<const double> readings) {
  const auto& [weights, response, sizes] = *map_;
  linalg::plain::multiply_vector(response, last_, misses_);
  Index read = 0;
  for (Index i = 0; i < response.rows(); ++i) {
    if (std::isnan(readings[i])) continue;
    for (Index j = 0; j < response.cols(); ++j) system_(read, j) = response(i, j) * sizes(0, j);
    misses_[read++] = readings[i] - misses_[i];
  }
  linalg::plain::solve_shortest(system_.view().top(read), misses_, linalg::rounding_level, change_);
  for (Index j = 0; j < response.cols(); ++j) last_[j] += sizes(0, j) * change_[j];
}

}  // namespace tqdeim
