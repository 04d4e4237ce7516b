#include "instants/witness.hpp"

#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "linalg/matern.hpp"
#include "linalg/plain.hpp"
#include "linalg/vectors.hpp"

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

namespace plain = linalg::plain;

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
      linear_deviation_(guess),
      tight_deviation_(guess),
      pull_(witness.inputs()) {
  allow_kernel(with_kernel);
}

void Predictor::reserve() {
  const Witness& witness = *witness_;
  const Index most = witness.bin_inputs();
  const Index size = witness.inputs_of(0).size();
  missing_.reserve(most);
  missing_now_.reserve(most);
  root_.reserve(most, most);
  coupling_.reserve(most, witness.inputs());
  gains_.reserve(witness.settings.channels, size);
  distances_.reserve(witness.sensors() + 1, witness.settings.centres);
  block_.reserve(size, size);
  solved_.reserve(most, std::max(size, witness.settings.channels));
}

bool Predictor::prepare_gaps() {
  const Witness& witness = *witness_;
  const Index bins = witness.settings.bins;
  const Index count = std::ssize(missing_);
  root_.reset(count, count);
  coupling_.reset(count, witness.inputs());
  for (Index a = 0; a < count; ++a) {
    std::ranges::copy(witness.precision.view().row(missing_[a]), &coupling_(a, 0));
    for (Index b = 0; b <= a; ++b) root_(a, b) = coupling_(a, missing_[b]);
  }
  if (!plain::cholesky(root_.view())) return false;
  plain::solve_lower(root_, coupling_.view());

  // The covariance of all that is missing with each last reading that is.
  const auto for_each_gap = [&](const auto& visit) {
    for (Index a = 0, gap = 0; a < count; ++a) {
      if (missing_[a] % bins == 0) visit(a, gap++);
    }
  };
  solved_.reset(count, std::ranges::count(missing_, 0, [&](Index i) { return i % bins; }));
  for_each_gap([&](Index a, Index gap) { solved_(a, gap) = 1; });
  if (solved_.cols() > 0) plain::solve_factored(root_, solved_.view());
  for_each_gap([&](Index a, Index gap) {
    const Index channel = missing_[a] / bins;
    linear_deviation_[channel] = std::sqrt(solved_(a, gap));
    company[channel] = 0;
    for_each_gap([&](Index b, Index other) {
      company[channel] += std::pow(solved_(b, gap), 2) / solved_(a, gap) / solved_(b, other);
    });
  });
  return true;
}

bool Predictor::prepare_sensors() {
  const Witness& witness = *witness_;
  const Index bins = witness.settings.bins;
  const Index size = witness.inputs_of(0).size();
  gains_.reset(witness.settings.channels, size);
  for (Index sensor = 0; sensor < witness.sensors(); ++sensor) {
    const Range own = witness.inputs_of(sensor);
    const auto known = [&](Index i) {
      return !std::ranges::binary_search(missing_, own.begin + i);
    };
    block_.reset(size, size);
    copy(witness.precision.view().row_block(own).col_block(own), block_.view());
    if (!missing_.empty()) {
      const ConstRealView lost = coupling_.view().col_block(own);
      plain::multiply_add(-1, lost, linalg::Op::adjoint, lost, 1, block_.view());
    }
    for (Index i = 0; i < size; ++i) {
      if (known(i)) continue;
      for (Index j = 0; j < size; ++j) block_(i, j) = block_(j, i) = i == j ? 1 : 0;
    }
    solved_.reset(size, size / bins);
    for (Index i = 0; i < size; i += bins) {
      tight_deviation_[(own.begin + i) / bins] = known(i) ? 1 / std::sqrt(block_(i, i)) : 0;
      solved_(i, i / bins) = 1;
    }
    if (!plain::cholesky(block_.view())) return false;
    plain::solve_factored(block_, solved_.view());
    for (Index i = 0; i < size; i += bins) {
      if (!known(i)) continue;
      for (Index j = 0; j < size; ++j) gains_((own.begin + i) / bins, j) = solved_(j, i / bins);
      linear_deviation_[(own.begin + i) / bins] = std::sqrt(solved_(i, i / bins));
    }
  }
  return true;
}

void Predictor::predict(std::span<double> inputs) {
  const Witness& witness = *witness_;
  missing_now_.clear();
  for (Index i = 0; i < witness.bin_inputs(); ++i) {
    if (!std::isnan(inputs[i])) continue;
    missing_now_.push_back(i);
    inputs[i] = 0;
  }
  if (!std::exchange(prepared_, true) || missing_now_ != missing_) {
    missing_.swap(missing_now_);
    solvable_ = prepare_gaps() && prepare_sensors();
  }
  used_kernel = with_kernel_ && missing_.empty();
  if (!solvable_) {
    // Rounding has the last word, so nothing is known but the spread.
    std::ranges::fill(guess, 0);
    std::ranges::fill(jump, 0);
    std::ranges::fill(deviation, 1);
    std::ranges::fill(company, 1);
    return;
  }
  plain::multiply_vector(witness.precision, inputs, pull_);
  if (!missing_.empty()) {
    RealMatrix& expected = solved_;
    expected.reset(root_.rows(), 1);
    for (Index a = 0; a < expected.rows(); ++a) expected(a, 0) = -pull_[missing_[a]];
    plain::solve_factored(root_, expected.view());
    for (Index a = 0; a < expected.rows(); ++a) inputs[missing_[a]] = expected(a, 0);
    plain::multiply_vector(witness.precision, inputs, pull_);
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
  const Index count = witness.settings.centres;
  distances_.reset(sensors + 1, count);
  for (Index i = 0; i + 1 < witness.inputs(); ++i) {
    linalg::add_squared_distances(
        inputs[i], witness.centres.view().row(i), witness.rate(i),
        distances_.view().row(std::min(i / witness.inputs_of(0).size(), sensors)));
  }
  const std::span<double> all = distances_.view().row(sensors);
  linalg::with_widest_vectors([&, sums = all.data()]<class L>(L) TQDEIM_INLINE {
    for (Index sensor = 0; sensor < sensors; ++sensor) {
      const double* const own = &distances_(sensor, 0);
      for (Index j = 0; j < count; ++j) sums[j] += own[j];
    }
    for (Index sensor = 0; sensor < sensors; ++sensor) {
      double* const own = &distances_(sensor, 0);
      for (Index j = 0; j < count; ++j) own[j] = sums[j] - own[j];
    }
  });
  linalg::matern_of_squares(distances_.values().first(sensors * count));
  for (Index c = 0; c < witness.settings.channels; ++c) {
    const std::span<const double> kernel = distances_.view().row(c / witness.settings.each);
    linalg::plain::add_product(1, witness.weights.view().row_block({c, c + 1}).left(count), kernel,
                               {&guess[c], 1, 1, 1});
    const std::span<const double> slopes = witness.weights.view().row(c).subspan(count);
    guess[c] += std::transform_reduce(slopes.begin(), slopes.end(), inputs.begin(), 0.0);
    deviation[c] = witness.facts(Witness::usual, c);
  }
}

}  // namespace tqdeim
