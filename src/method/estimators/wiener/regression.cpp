#include "method/estimators/wiener/regression.hpp"

#include <cmath>

#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/estimators/training.hpp"

// For a covariance C = Z Z^H of the field in one slice, the least-mean-square estimate is
//
//   field = mean + C(:, p) (C(p, p) + noise)^-1 (readings - mean(p)).
//
// That is a linear regression of the field on the readings, whose observations are the columns of
// Z: the training samples, the columns of the pooled factor, and one for the noise and the own
// variation of each sensor. So C is never formed, and an SVD of the observed readings takes the
// place of the inverse.
namespace tqdeim {

using linalg::Op;

WienerRegression::WienerRegression(const Basis& basis, const FitOptions& options,
                                   const Probe& probe, std::span<const Index> sensors,
                                   const Resources& resources)
    : basis_(basis),
      resources_(resources),
      modes_(options.modes),
      sensors_(probe.channel_rows(sensors)),
      noisy_(options.noise > 0),
      seen_(basis.svd.vectors.leading_columns(modes_).gather_rows(sensors_)) {
  for (const Index row : sensors_) {
    noise_.push_back(spectral_noise(basis, probe, row));
    share_.push_back(std::norm(basis.data->scaling().faintness(row)));
  }
}

const WienerRegression::Statistics& WienerRegression::statistics(const WienerSettings& settings) {
  auto& stats = statistics_.at(settings.centre ? 1 : 0);
  if (!stats) stats = Statistics{moments_of(basis_, modes_, settings.centre)};
  if (settings.pooling > 0 && !stats->pool) {
    stats->pool.emplace(basis_, stats->moments, seen_, sensors_, resources_);
  }
  return *stats;
}

WienerRegression::SliceProblem WienerRegression::slice_problem(const Statistics& stats,
                                                               const WienerSettings& settings,
                                                               Index k) const {
  // Keeps the regression defined where there are more sensors than samples.
  constexpr double least_shrinkage = 1e-11;
  const SliceMoments& slice = stats.moments[k];
  const Index samples = basis_.shape.samples;
  const Index sensors = std::ssize(sensors_);
  const double own = std::max(settings.shrinkage, least_shrinkage) * slice.spread;

  SliceProblem result;
  result.samples_weight = std::sqrt(1 - settings.pooling);
  result.pool_weight = std::sqrt(settings.pooling) * slice.spread;
  result.own_variance = (own * own + slice.tail) / to_double(basis_.unmasked_rows());

  result.pool_rows = {samples, samples + (settings.pooling > 0 ? sensors : 0)};
  result.readings = Matrix(result.pool_rows.end + sensors, sensors);
  const MatrixView rows = result.readings.view();
  linalg::multiply_add(result.samples_weight, slice.deviations, Op::adjoint,
                       seen_[k].view().left(slice.mean.rows()), Op::adjoint, 0, rows.top(samples));
  if (stats.pool && !result.pool_rows.empty()) {
    copy(linalg::adjoint(stats.pool->at_sensors), rows.row_block(result.pool_rows));
    linalg::scale(rows.row_block(result.pool_rows), result.pool_weight);
  }
  for (Index i = 0; i < sensors; ++i) {
    // A sensor that reads the same in every sample, as at an inflow, varies only by rounding. A
    // regression on that would magnify its least noise a million times.
    const MatrixView column = rows.col_block({i, i + 1});
    if (std::sqrt(linalg::squared_norm(column)) < rounding_of(basis_)) linalg::scale(column, 0);
    rows(result.pool_rows.end + i, i) = std::sqrt(share_[i] * result.own_variance + noise_[i]);
  }
  return result;
}

// With readings = Q S W^H and Z the observed fields, the estimator is (Z Q) (S^-1 W^H). The
// factors follow the singular directions, so rounding in a weak one stays weak.
void WienerRegression::build_slice(const Statistics& stats, const WienerSettings& settings, Index k,
                                   LinearMap& linear) const {
  const SliceMoments& slice = stats.moments[k];
  const SliceProblem problem = slice_problem(stats, settings, k);
  const linalg::Svd factors = linalg::svd(problem.readings);
  const ConstView q = factors.u;
  const ConstView vectors = basis_.columns(k, modes_);
  const MatrixView lift = linear.lift->slice(k);

  Matrix weights = linalg::product(slice.deviations, q.top(basis_.shape.samples));
  linalg::scale(weights.view(), problem.samples_weight);
  linalg::multiply_tall(vectors, weights, lift);
  if (stats.pool && !problem.pool_rows.empty()) {
    linalg::multiply_add(problem.pool_weight, stats.pool->factor, Op::plain,
                         q.row_block(problem.pool_rows), Op::plain, 1, lift);
  }
  const Range held = basis_.layout().rows();
  for (Index i = 0; problem.own_variance > 0 && i < lift.cols; ++i) {
    if (!held.contains(sensors_[i])) continue;
    const double own = share_[i] * problem.own_variance;
    const double share = own / std::sqrt(own + noise_[i]);
    for (Index j = 0; j < lift.cols; ++j)
      lift(sensors_[i] - held.begin, j) += share * q(problem.pool_rows.end + i, j);
  }

  Matrix& response = linear.response[k] = factors.v;
  Matrix& map = linear.map[k] = linalg::adjoint(factors.v);
  for (Index j = 0; j < lift.cols; ++j) {
    const double value = factors.values[j];
    linalg::scale(response.view().col_block({j, j + 1}), value);
    linalg::scale(map.view().row_block({j, j + 1}), value > 0 ? 1 / value : 0);
  }
  if (settings.centre) {
    Matrix mean = slice.mean;
    linalg::scale(mean.view(), basis_.unit);
    linalg::multiply_tall(vectors, mean, linear.mean->slice(k));
  }
}

LinearMap WienerRegression::build(const WienerSettings& settings, std::vector<double>* expected) {
  const Layout& layout = basis_.layout();
  const Statistics& stats = statistics(settings);
  const Index slices = layout.slices().size();
  const Index channels = std::ssize(sensors_);
  LinearMap linear{basis_.shape.times, channels, channels, settings.centre};
  linear.lift.emplace(layout, channels);
  if (settings.centre) linear.mean.emplace(layout, 1);
  linear.response.resize(slices);
  linear.map.resize(slices);
  layout.comm().agree([&] {
    for_each_item(
        slices, resources_, [&](Index k) { build_slice(stats, settings, k, linear); }, "estimator");
  });
  if (expected != nullptr) *expected = expected_error(settings, linear);
  if (settings.centre) add_levels(basis_, *linear.mean);
  return linear;
}

// The variance of a place less that of its estimate. That is too low for unseen samples, so it is
// scaled to the error that validation finds.
std::vector<double> WienerRegression::expected_error(const WienerSettings& settings,
                                                     const LinearMap& linear) {
  const Spectrum& lift = *linear.lift;
  const std::optional<Spectrum>& mean = linear.mean;
  const Layout& layout = basis_.layout();
  const Statistics& stats = statistics(settings);
  const Moments& moments = stats.moments;
  double spread = 0;
  double own = 0;
  for (Index k = 0; k < std::ssize(moments); ++k) {
    spread += layout.multiplicity(k) * moments[k].spread * moments[k].spread;
    own += layout.multiplicity(k) * slice_problem(stats, settings, k).own_variance;
  }
  spread = layout.across().sum(spread);
  own = layout.across().sum(own);
  const double sure = 1 - std::pow(doubt_of_mean(basis_.shape.samples), 2);

  std::vector<double> variance =
      sum_gains(basis_, resources_, [&](Index k, Range rows, std::span<double> sum) {
        const ConstView vectors = basis_.columns(k, modes_);
        const double weight = (1 - settings.pooling) * layout.multiplicity(k) +
                              settings.pooling * spread * Pool::weight(layout, moments, k);
        for (Index i = rows.begin; i < rows.end; ++i) {
          double prior = mean ? -sure * std::norm(mean->slice(k)(i, 0) / basis_.unit) : 0;
          for (Index j = 0; j < vectors.cols; ++j) {
            prior += std::norm(vectors(i, j) * basis_.svd.right[k].values[j]) /
                     to_double(basis_.shape.samples);
          }
          sum[i - rows.begin] +=
              weight * prior - layout.multiplicity(k) * linalg::squared_norm(lift.slice(k).row(i));
        }
      });
  const double times = to_double(basis_.shape.times);
  double total = 0;
  for (Index i = 0; i < std::ssize(variance); ++i) {
    const bool masked = basis_.masked.has(layout.rows().begin + i);
    variance[i] = masked ? 0 : std::max(variance[i] + own, 0.0) / (times * times);
    total += variance[i];
  }
  const double predicted = layout.along().sum(total) / to_double(basis_.unmasked_rows());
  const bool calibrate = basis_.shape.samples > 1 && predicted > 0;
  const double factor = calibrate ? validate(settings).mean_square / predicted : 1;

  for (double& each : variance) each *= factor;
  return errors_in_unit(basis_, variance);
}

}  // namespace tqdeim
