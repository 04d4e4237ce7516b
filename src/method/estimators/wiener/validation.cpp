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

/// The first `samples` columns of N, and the Q and R of the readings.
struct Unexplained {
  Matrix columns;
  linalg::Qr factors;
  double resolution = 0;  ///< of the diagonal
};

Unexplained unexplained_by(ConstView readings, Index samples, bool centre) {
  // Centring is one more regressor, a constant.
  const Index regressors = readings.cols + (centre ? 1 : 0);
  Matrix all(readings.rows, regressors);
  copy(readings, all.view().left(readings.cols));
  for (Index j = 0; centre && j < samples; ++j) all(j, readings.cols) = 1;
  // With few samples N_jj is tiny, and I - Q Q^H would lose it.
  const bool by_complement = samples <= 2 * regressors;
  Unexplained result{Matrix(readings.rows, samples),
                     linalg::qr(all, by_complement ? linalg::Extent::full : linalg::Extent::thin),
                     by_complement ? 1e-30 : 1e-13};
  const ConstView q =
      result.factors.q.view().col_block({by_complement ? regressors : 0, result.factors.q.cols()});
  for (Index j = 0; !by_complement && j < samples; ++j) result.columns(j, j) = 1;
  linalg::multiply_add(by_complement ? 1 : -1, q, Op::plain, q.top(samples), Op::adjoint, 1,
                       result.columns.view());
  return result;
}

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

  // The squared length of the field Z c, for each column c of a matrix.
  const auto squared_lengths = [&](ConstView combinations) {
    std::vector<double> lengths(combinations.cols);
    Matrix inside = linalg::product(slice.deviations, combinations.top(samples));
    linalg::scale(inside.view(), problem.samples_weight);
    if (stats.pool && !problem.pool_rows.empty()) {
      const ConstView pooled = combinations.row_block(problem.pool_rows);
      const double weight = problem.pool_weight;
      const Matrix overlap = linalg::product(stats.pool->in_basis[k], pooled);
      add_column_products(inside, overlap, 2 * weight, lengths);
      add_column_products(pooled, linalg::product(stats.pool->gram, pooled), weight * weight,
                          lengths);
    }
    add_column_products(inside, inside, 1, lengths);
    return lengths;
  };

  const Unexplained unexplained = unexplained_by(problem.readings, samples, settings.centre);
  const ConstView columns = unexplained.columns;
  std::vector<double> lengths = squared_lengths(columns);
  // At the sensors themselves only the share of the residual that could be noise is an error.
  for (Index i = 0; i < sensors; ++i) {
    const double variance = share_[i] * problem.own_variance + noise_[i];
    const ConstView at_sensor =
        columns.row_block({problem.pool_rows.end + i, problem.pool_rows.end + i + 1});
    add_column_products(at_sensor, at_sensor, noise_[i] * noise_[i] / variance - variance, lengths);
  }

  double from_noise = 0;
  if (noisy_) {
    const Matrix inverse =
        linalg::pseudo_inverse(unexplained.factors.r.view().top(sensors).left(sensors));
    const Matrix gains =
        linalg::product_adjoint(unexplained.factors.q.view().left(sensors), inverse);
    const std::vector<double> of_each = squared_lengths(gains);
    for (Index i = 0; i < sensors; ++i) from_noise += noise_[i] * of_each[i];
  }
  for (Index j = 0; j < samples; ++j) {
    const double freedom = std::max(columns(j, j).real(), unexplained.resolution);
    errors[j] += from_noise + std::max(lengths[j], 0.0) * to_double(samples) /
                                  std::pow(problem.samples_weight * freedom, 2);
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
