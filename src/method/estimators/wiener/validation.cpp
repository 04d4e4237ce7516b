#include <cmath>

#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/estimators/wiener/regression.hpp"

// Leave-one-out errors of a linear regression need no refit: with N the projector onto what the
// readings cannot explain, sample j's error is Z N e_j / N_jj. All of it happens in the
// coordinates of the basis, so its cost does not grow with the number of places.
namespace tqdeim {
namespace {

using linalg::Op;

/// The columns of N that belong to the samples. They are never formed, since the cost would grow
/// with the square of their number.
class Unexplained {
 public:
  Unexplained(ConstView readings, Index samples, const WienerSettings& settings)
      : samples_(samples) {
    const bool centre = settings.centre;
    // Centring is one more regressor, a constant.
    const Index regressors = readings.cols + (centre ? 1 : 0);
    Matrix all(readings.rows, regressors);
    copy(readings, all.view().left(readings.cols));
    for (Index j = 0; centre && j < samples; ++j) all(j, readings.cols) = 1;
    // With few samples and little else N_jj is tiny, and I - Q Q^H would lose it. Then N is C C^H,
    // where C is the complement of Q.
    by_complement_ =
        samples <= 2 * regressors && settings.pooling < 1e-3 && settings.shrinkage < 0.01;
    factors = linalg::qr(all, by_complement_ ? linalg::Extent::full : linalg::Extent::thin);
    q_ = factors.q.view().col_block({by_complement_ ? regressors : 0, factors.q.cols()});
  }

  /// `fields`, which has a column for each sample, times the samples' rows.
  [[nodiscard]] Matrix of_samples(const Matrix& fields) const {
    Matrix result = fields;
    linalg::multiply_add(by_complement_ ? 1 : -1, linalg::product(fields, q_.top(samples_)),
                         Op::plain, q_.top(samples_), Op::adjoint, by_complement_ ? 0 : 1,
                         result.view());
    return result;
  }

  /// Some rows below those of the samples.
  [[nodiscard]] Matrix rows(Range some) const {
    Matrix result(some.size(), samples_);
    linalg::multiply_add(by_complement_ ? 1 : -1, q_.row_block(some), Op::plain, q_.top(samples_),
                         Op::adjoint, 0, result.view());
    return result;
  }

  /// N_jj, or the least that can be told from zero.
  [[nodiscard]] double freedom(Index j) const {
    const double length = linalg::squared_norm(q_.row(j));
    return by_complement_ ? std::max(length, 1e-30) : std::max(1 - length, 1e-13);
  }

  linalg::Qr factors;  ///< of the readings

 private:
  Index samples_;
  bool by_complement_;
  ConstView q_;
};

/// Adds `weight` times the real inner product of each column of `a` with that of `b`.
void add_column_products(ConstView a, ConstView b, double weight, std::span<double> sums) {
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = 0; j < a.cols; ++j) {
      sums[j] += weight * (a(i, j).real() * b(i, j).real() + a(i, j).imag() * b(i, j).imag());
    }
  }
}

}  // namespace

std::vector<double> WienerRegression::left_out_errors(const Statistics& stats,
                                                      const WienerSettings& settings,
                                                      Index k) const {
  const SliceMoments& slice = stats.moments[k];
  const Index samples = basis_.shape.samples;
  const Index sensors = std::ssize(sensors_);
  std::vector<double> errors(samples, slice.tail);
  if (slice.spread == 0) return errors;
  const SliceProblem problem = slice_problem(stats, settings, k);

  // The squared length of the field Z c for each column c, from what the samples add to it and from
  // the rows of c that belong to the pool.
  const auto squared_lengths = [&](Matrix inside, ConstView pooled) {
    std::vector<double> lengths(inside.cols());
    linalg::scale(inside.view(), problem.samples_weight);
    if (stats.pool && pooled.rows > 0) {
      const double weight = problem.pool_weight;
      const Matrix overlap = linalg::product(stats.pool->in_basis[k], pooled);
      add_column_products(inside, overlap, 2 * weight, lengths);
      add_column_products(pooled, linalg::product(stats.pool->gram, pooled), weight * weight,
                          lengths);
    }
    add_column_products(inside, inside, 1, lengths);
    return lengths;
  };

  const Unexplained unexplained(problem.readings, samples, settings);
  std::vector<double> lengths = squared_lengths(unexplained.of_samples(slice.deviations),
                                                unexplained.rows(problem.pool_rows));
  // At the sensors themselves only the share of the residual that could be noise is an error.
  const Matrix at_sensors = unexplained.rows({problem.pool_rows.end, problem.readings.rows()});
  for (Index i = 0; i < sensors; ++i) {
    const double variance = share_[i] * problem.own_variance + noise_[i];
    const ConstView own = at_sensors.view().row_block({i, i + 1});
    add_column_products(own, own, noise_[i] * noise_[i] / variance - variance, lengths);
  }

  double from_noise = 0;
  if (noisy_) {
    const Matrix inverse =
        linalg::pseudo_inverse(unexplained.factors.r.view().top(sensors).left(sensors));
    const Matrix gains =
        linalg::product_adjoint(unexplained.factors.q.view().left(sensors), inverse);
    const std::vector<double> of_each =
        squared_lengths(linalg::product(slice.deviations, gains.view().top(samples)),
                        gains.view().row_block(problem.pool_rows));
    for (Index i = 0; i < sensors; ++i) from_noise += noise_[i] * of_each[i];
  }
  for (Index j = 0; j < samples; ++j) {
    errors[j] += from_noise + std::max(lengths[j], 0.0) * to_double(samples) /
                                  std::pow(problem.samples_weight * unexplained.freedom(j), 2);
  }
  return errors;
}

WienerRegression::Validation WienerRegression::validate(const WienerSettings& settings) {
  const Layout& layout = basis_.layout();
  const Statistics& stats = statistics(settings);
  const Index slices = layout.slices().size();
  const Index samples = basis_.shape.samples;
  std::vector<std::vector<double>> by_slice(slices);
  layout.comm().agree([&] {
    for_each_item(
        slices, resources_,
        [&](Index k) {
          if (has_turn(layout, k)) by_slice[k] = left_out_errors(stats, settings, k);
        },
        "settings");
  });

  std::vector<double> errors(samples);
  std::vector<double> norms(samples);
  for (Index k = 0; k < slices; ++k) {
    const auto& [values, vectors] = basis_.svd.right[k];
    for (Index j = 0; j < std::ssize(by_slice[k]); ++j) {
      errors[j] += layout.multiplicity(k) * by_slice[k][j];
      for (Index i = 0; i < basis_.columns(k, modes_).cols; ++i) {
        norms[j] += layout.multiplicity(k) * std::norm(values[i] * vectors(j, i));
      }
    }
  }
  layout.comm().sum_each(errors);
  layout.comm().sum_each(norms);

  const double zero = 1e-24 * std::ranges::max(norms);
  const double times = to_double(basis_.shape.times);
  double logarithms = 0;
  double counted = 0;
  Validation result;
  for (Index j = 0; j < samples; ++j) {
    result.mean_square += errors[j] / (times * times * to_double(samples * basis_.unmasked_rows()));
    if (norms[j] <= zero) continue;
    logarithms += std::log(std::max(errors[j] / norms[j], 1e-26)) / 2;
    ++counted;
  }
  result.score = std::exp(logarithms / counted);
  return result;
}

}  // namespace tqdeim
