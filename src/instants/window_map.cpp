#include "instants/window_map.hpp"

#include <cmath>
#include <numbers>

#include "linalg/matern.hpp"
#include "linalg/plain.hpp"

// A kernel ridge regression of each instant on the readings up to it:
//
//   inputs  = the bins of (readings - their course), and the position in the period, standardised
//   amounts = their course + [inputs, kernel(inputs, centres), 1] x weights
//
// A course is the mean at a position in the period, or without a spacing the mean of all.
//
// Inputs that are partly guessed can lie where the kernel has never seen any, and where it may
// give anything. So such an instant has only the share 1 / (1 + caution x doubt) from it, and the
// rest from a linear map, for which the expected inputs give just the expected field.
namespace tqdeim {

using linalg::Op;
using linalg::plain::multiply_instants;

Index WindowMap::count_inputs(const WindowSettings& settings, Index channels) {
  const Index of_clock = settings.clock == 0 ? 0 : 2 + (settings.spacing > 0 ? channels : 0);
  return channels * count_bins(settings.steps) + of_clock;
}

void WindowMap::add_course(const RealMatrix& course, Index position, double factor,
                           std::span<double> to) const {
  const auto [knot, next] = knot_at(settings, position);
  const std::span<const double> before = course.view().row(knot);
  const std::span<const double> after = course.view().row(next > 0 ? knot + 1 : knot);
  for (std::size_t i = 0; i < before.size(); ++i)
    to[i] += factor * (before[i] + next * (after[i] - before[i]));
}

void WindowMap::set_clock(Index position, std::span<double> inputs) const {
  if (settings.clock == 0) return;
  const std::span<double> clock = inputs.subspan(bin_inputs());
  const double angle = 2 * std::numbers::pi * to_double(position) / to_double(settings.period);
  std::ranges::fill(clock, 0);
  clock[0] = std::cos(angle);
  clock[1] = std::sin(angle);
  if (settings.spacing > 0) add_course(reading_course, position, 1, clock.subspan(2));
}

void WindowMap::standardise(std::span<double> inputs) const {
  for (Index j = 0; j < scales.cols(); ++j) inputs[j] = (inputs[j] - scales(0, j)) / scales(1, j);
}

void WindowMap::standardise_bins(std::span<double> bins) const {
  for (Index j = 0; j < gap_bins(); ++j) {
    const Index like = j < bin_inputs() ? j : j % channels();
    bins[j] = (bins[j] - scales(0, like)) / scales(1, like);
  }
}

void WindowMap::kernel(ConstRealView inputs, RealView values) const {
  if (centres.rows() == 0 || inputs.rows == 0) return;
  const double rate = 3 / (settings.width * settings.width);
  // |x - c|^2 = |c|^2 + |x|^2 - 2 x c. The first row holds the |c|^2 until its own turn comes.
  const std::span<double> lengths = values.row(0);
  for (Index j = 0; j < centres.rows(); ++j)
    lengths[j] = linalg::squared_norm(centres.view().row(j));
  for (Index i = inputs.rows - 1; i >= 0; --i) {
    const double length = linalg::squared_norm(inputs.row(i));
    std::ranges::transform(lengths, values.row(i).begin(),
                           [=](double each) { return rate * (each + length); });
  }
  multiply_instants(-2 * rate, inputs, centres, Op::adjoint, 1, values);
  for (Index i = 0; i < inputs.rows; ++i) linalg::matern_of_squares(values.row(i));
}

void WindowMap::set_features(ConstRealView inputs, RealMatrix& all) const {
  all.reset(inputs.rows, features());
  copy(inputs, all.view().left(inputs.cols));
  kernel(inputs, all.view().col_block({inputs.cols, features() - 1}));
  for (Index i = 0; i < inputs.rows; ++i) all(i, features() - 1) = 1;
}

void WindowMap::split(ConstRealView inputs, Parts& parts) const {
  parts.linear.reset(inputs.rows, fallback.cols());
  for (Index i = 0; i < inputs.rows; ++i)
    std::ranges::copy(fallback.view().row(bin_inputs()), parts.linear.view().row(i).begin());
  multiply_instants(1, inputs.left(bin_inputs()), fallback.view().top(bin_inputs()), Op::plain, 1,
                    parts.linear.view());
  set_features(inputs, parts.features);
  parts.beyond = parts.linear;
  multiply_instants(1, parts.features, weights, Op::plain, -1, parts.beyond.view());
}

ConstRealView WindowMap::amounts(ConstRealView inputs, std::span<const Moment> moments,
                                 Parts& parts) const {
  split(inputs, parts);
  RealMatrix& all = parts.linear;
  for (Index i = 0; i < inputs.rows; ++i) {
    const double share = 1 / (1 + caution(0, 0) * moments[i].doubt);
    for (Index j = 0; j < all.cols(); ++j) all(i, j) += share * parts.beyond(i, j);
    add_course(amount_course, moments[i].position, 1, all.view().row(i));
  }
  return all;
}

}  // namespace tqdeim
