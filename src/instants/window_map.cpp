#include "instants/window_map.hpp"

#include <cmath>
#include <numbers>

#include "linalg/matern.hpp"
#include "linalg/real.hpp"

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
  if (centres.rows() == 0) return;
  linalg::multiply_add(-2, inputs, linalg::Op::plain, centres, linalg::Op::adjoint, 0, values);
  std::vector<double> lengths;
  for (Index j = 0; j < centres.rows(); ++j)
    lengths.push_back(linalg::squared_norm(centres.view().row(j)));
  const double rate = 3 / (settings.width * settings.width);
  for (Index i = 0; i < inputs.rows; ++i) {
    const double length = linalg::squared_norm(inputs.row(i));
    const std::span<double> row = values.row(i);
    for (std::size_t j = 0; j < row.size(); ++j) row[j] = rate * (row[j] + length + lengths[j]);
    linalg::matern_of_squares(row);
  }
}

RealMatrix WindowMap::features_of(ConstRealView inputs) const {
  RealMatrix all(inputs.rows, features());
  copy(inputs, all.view().left(inputs.cols));
  kernel(inputs, all.view().col_block({inputs.cols, features() - 1}));
  for (Index i = 0; i < inputs.rows; ++i) all(i, features() - 1) = 1;
  return all;
}

RealMatrix WindowMap::linear(ConstRealView inputs) const {
  RealMatrix all(inputs.rows, fallback.cols());
  for (Index i = 0; i < inputs.rows; ++i)
    std::ranges::copy(fallback.view().row(bin_inputs()), all.view().row(i).begin());
  linalg::multiply_add(1, inputs.left(bin_inputs()), linalg::Op::plain,
                       fallback.view().top(bin_inputs()), linalg::Op::plain, 1, all.view());
  return all;
}

RealMatrix WindowMap::beyond(RealMatrix known, ConstRealView inputs) const {
  linalg::multiply_add(1, features_of(inputs), linalg::Op::plain, weights, linalg::Op::plain, -1,
                       known.view());
  return known;
}

RealMatrix WindowMap::amounts(ConstRealView inputs, std::span<const Moment> moments) const {
  RealMatrix all = linear(inputs);
  const RealMatrix more = beyond(all, inputs);
  for (Index i = 0; i < inputs.rows; ++i) {
    const double share = 1 / (1 + caution(0, 0) * moments[i].doubt);
    for (Index j = 0; j < all.cols(); ++j) all(i, j) += share * more(i, j);
    add_course(amount_course, moments[i].position, 1, all.view().row(i));
  }
  return all;
}

}  // namespace tqdeim
