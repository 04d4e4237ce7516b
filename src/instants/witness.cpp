#include "instants/witness.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

#include "linalg/matern.hpp"
#include "linalg/real.hpp"

// The inputs x are taken as Gaussian, with the precision P. Missing inputs M get their expected
// values -P(M, M)^-1 P(M, rest) x. With the Schur complement Q of P(M, M) and the inputs S of one
// sensor, those differ from what all others imply by
//
//   Q(S, S)^-1 (P x)(S),   with the covariance Q(S, S)^-1.
//
// So one product predicts every sensor, whatever is missing. A kernel regression on the other
// sensors' inputs then takes off what it can of that miss. With the last reading alone as S, the
// same formula gives its jump.
namespace tqdeim {

using linalg::Op;

double Witness::rate(Index input) const {
  // The bins of the other sensors together count four times as much as the position, and the kernel
  // reaches over three times their spread.
  const Index others = std::max<Index>(bin_inputs() - inputs_of(0).size(), 1);
  return (input < bin_inputs() ? 1 / to_double(others) : 0.25) / 3;
}

// On the measurements of docs/trust.md the linear misses are up to 1.3 times the usual ones, and on
// simulations over twice.
bool Witness::is_sharp() const {
  double logarithms = 0;
  for (Index c = 0; c < settings.channels; ++c) {
    if (facts(usual, c) > 0.25) return false;
    logarithms += std::log(facts(alone, c) / facts(usual, c));
  }
  return logarithms > std::log(1.6) * to_double(settings.channels);
}

double Witness::standardised(Index channel, double reading) const {
  return std::clamp((reading - facts(mean, channel)) / facts(spread, channel), -1e9, 1e9);
}

void Witness::set_inputs(ConstRealView past, Index position, bool padded,
                         std::span<double> to) const {
  for (Index bin = 0; bin < settings.bins; ++bin) {
    const Range lags = lags_of(bin, memory);
    for (Index c = 0; c < settings.channels; ++c) {
      double sum = lags.end > past.rows && !padded ? NAN : 0;
      for (Index lag = lags.begin; lag < lags.end; ++lag)
        sum += past(std::max<Index>(past.rows - 1 - lag, 0), c);
      to[c * settings.bins + bin] = sum / to_double(lags.size());
    }
  }
  const bool timed = settings.period > 0;
  const double angle =
      timed ? 2 * std::numbers::pi * to_double(position) / to_double(settings.period) : 0;
  std::ranges::copy(std::array{timed ? std::cos(angle) : 0, std::sin(angle), 1.0},
                    to.begin() + bin_inputs());
}

Predictor::Predictor(const Witness& witness, bool with_kernel)
    : guess(witness.settings.channels),
      deviation(guess),
      company(guess.size(), 1),
      jump(guess),
      witness_(&witness),
      with_kernel_(with_kernel && witness.settings.centres > 0),
      linear_deviation_(guess),
      tight_deviation_(guess),
      pull_(witness.inputs()),
      distances_(with_kernel_ ? witness.sensors() + 1 : 0, witness.settings.centres) {
  prepare({});
}

void Predictor::prepare(std::vector<Index> missing) {
  const Witness& witness = *witness_;
  const Index bins = witness.settings.bins;
  const Index count = std::ssize(missing);
  missing_ = std::move(missing);
  root_ = RealMatrix(count, count);
  RealMatrix coupling(count, witness.inputs());
  std::vector<bool> known(witness.inputs(), true);
  for (Index a = 0; a < count; ++a) {
    known[missing_[a]] = false;
    std::ranges::copy(witness.precision.view().row(missing_[a]), &coupling(a, 0));
    for (Index b = 0; b < count; ++b) root_(a, b) = coupling(a, missing_[b]);
  }
  solvable_ = linalg::cholesky(root_.view());
  if (!solvable_) return;
  linalg::solve_lower(root_, Op::plain, coupling.view());
  RealMatrix inverse = RealMatrix::identity(count);
  linalg::solve_rows(root_, inverse.view());
  std::vector<Index> gaps;
  for (Index a = 0; a < count; ++a) {
    if (missing_[a] % bins != 0) continue;
    const std::span<const double> row = inverse.view().row(a);
    const double size = std::sqrt(linalg::squared_norm(row));
    linear_deviation_[gaps.emplace_back(missing_[a] / bins)] = size;
    std::ranges::transform(row, &inverse(std::ssize(gaps) - 1, 0),
                           [&](double each) { return each / size; });
  }
  const ConstRealView directions = inverse.view().top(std::ssize(gaps));
  const RealMatrix correlations = linalg::product(directions, Op::plain, directions, Op::adjoint);
  for (Index i = 0; i < correlations.rows(); ++i)
    company[gaps[i]] = linalg::squared_norm(correlations.view().row(i));

  const Index size = witness.inputs_of(0).size();
  gains_ = RealMatrix(witness.settings.channels, size);
  for (Index sensor = 0; sensor < witness.sensors() && solvable_; ++sensor) {
    const Range own = witness.inputs_of(sensor);
    RealMatrix block(witness.precision.view().row_block(own).col_block(own));
    const ConstRealView lost = coupling.view().col_block(own);
    if (count > 0) linalg::multiply_add(-1, lost, Op::adjoint, lost, Op::plain, 1, block.view());
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; !known[own.begin + i] && j < size; ++j)
        block(i, j) = block(j, i) = i == j ? 1 : 0;
    }
    for (Index i = 0; i < size; i += bins)
      tight_deviation_[(own.begin + i) / bins] =
          known[own.begin + i] ? 1 / std::sqrt(block(i, i)) : 0;
    solvable_ = linalg::cholesky(block.view());
    RealMatrix covariance = RealMatrix::identity(size);
    linalg::solve_factored(block, covariance.view());
    for (Index i = 0; i < size; i += bins) {
      if (!known[own.begin + i]) continue;
      std::ranges::copy(covariance.view().row(i), &gains_((own.begin + i) / bins, 0));
      linear_deviation_[(own.begin + i) / bins] = std::sqrt(covariance(i, i));
    }
  }
}

void Predictor::predict(std::span<double> inputs) {
  const Witness& witness = *witness_;
  std::vector<Index> missing;
  for (Index i = 0; i < witness.bin_inputs(); ++i) {
    if (!std::isnan(inputs[i])) continue;
    missing.push_back(i);
    inputs[i] = 0;
  }
  if (missing != missing_) prepare(std::move(missing));
  used_kernel = with_kernel_ && missing_.empty();
  if (!solvable_) {
    // Rounding has the last word, so nothing is known but the spread.
    std::ranges::fill(guess, 0);
    std::ranges::fill(jump, 0);
    std::ranges::fill(deviation, 1);
    return;
  }
  linalg::multiply_vector(witness.precision, inputs, pull_);
  if (!missing_.empty()) {
    RealMatrix expected(root_.rows(), 1);
    for (Index a = 0; a < expected.rows(); ++a) expected(a, 0) = -pull_[missing_[a]];
    linalg::solve_factored(root_, expected.view());
    for (Index a = 0; a < expected.rows(); ++a) inputs[missing_[a]] = expected(a, 0);
    linalg::multiply_vector(witness.precision, inputs, pull_);
  }
  for (Index c = 0; c < witness.settings.channels; ++c) {
    const Index first = witness.inputs_of(c / witness.settings.each).begin;
    guess[c] = inputs[c * witness.settings.bins];
    for (Index j = 0; j < gains_.cols(); ++j) guess[c] -= gains_(c, j) * pull_[first + j];
    deviation[c] = linear_deviation_[c] * witness.facts(Witness::excess, c);
    jump[c] = std::abs(pull_[c * witness.settings.bins]) * tight_deviation_[c] *
              witness.facts(Witness::edge, c);
  }
  if (used_kernel) add_kernel(inputs);
}

// A sensor's distances are those of all inputs, less its own part.
void Predictor::add_kernel(std::span<const double> inputs) {
  const Witness& witness = *witness_;
  const Index sensors = witness.sensors();
  const Index count = distances_.cols();
  std::ranges::fill(distances_.values(), 0);
  for (Index i = 0; i + 1 < witness.inputs(); ++i) {
    linalg::add_squared_distances(
        inputs[i], witness.centres.view().row(i), witness.rate(i),
        distances_.view().row(std::min(i / witness.inputs_of(0).size(), sensors)));
  }
  const std::span<double> all = distances_.view().row(sensors);
  for (Index sensor = 0; sensor < sensors; ++sensor)
    std::ranges::transform(all, distances_.view().row(sensor), all.begin(), std::plus());
  for (Index sensor = 0; sensor < sensors; ++sensor)
    std::ranges::transform(all, distances_.view().row(sensor), &distances_(sensor, 0),
                           std::minus());
  linalg::matern_of_squares(distances_.values().first(sensors * count));
  for (Index c = 0; c < witness.settings.channels; ++c) {
    const std::span<const double> kernel = distances_.view().row(c / witness.settings.each);
    guess[c] += std::transform_reduce(kernel.begin(), kernel.end(), &witness.weights(c, 0), 0.0);
    const std::span<const double> slopes = witness.weights.view().row(c).subspan(count);
    guess[c] += std::transform_reduce(slopes.begin(), slopes.end(), inputs.begin(), 0.0);
    deviation[c] = witness.facts(Witness::usual, c);
  }
}

}  // namespace tqdeim
