#include <cmath>

#include "core/failure.hpp"
#include "core/stopwatch.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/estimators/readings.hpp"
#include "method/fit_steps.hpp"
#include "method/samplers/placement.hpp"

namespace tqdeim {
namespace {

using linalg::Op;

std::vector<Index> place_sensors(const Basis& basis, const FitOptions& options,
                                 const Resources& resources, std::vector<std::string>& warnings) {
  Placement placement(options, basis.masked, basis.shape.space, options.sensors);
  if (options.method == Method::t_qdeim || options.method == Method::qdeim) {
    place_by_pivoted_qr(basis, options.modes, placement, warnings);
  } else {
    place_by_residuals(basis, options.modes, placement, resources);
  }
  place_for_conditioning(basis, options.modes, placement, resources);
  return placement.sensors();
}

/// Sets the map of each slice to the pseudo-inverse of the basis at the sensors. Returns the
/// amplification, which is infinite if the sensors miss a direction.
double invert(const Basis& basis, ModelData& model, const Resources& resources) {
  const Index slices = model.lift.local_slices();
  std::vector<double> factors(slices + 1);
  model.map.resize(slices);
  for_each_item(slices, resources, [&](Index k) {
    Inversion inversion = invert_response(Method::t_qdeim, model.response[k]);
    const Index rank = basis.columns(k, model.lift.cols()).cols;
    if (rank > 0) factors[k] = inversion.rank < rank ? INFINITY : 1 / inversion.values[rank - 1];
    model.map[k] = std::move(inversion.map);
  });
  return basis.layout().comm().max(std::ranges::max(factors));
}

/// The paper's estimate q sqrt(m - n + 1) sqrt(4^n + 6n - 1) / 3, whose 4^n soon overflows.
/// Without the q it is Drmač and Gugercin's bound for Q-DEIM.
double log10_a_priori(Index places, Index modes, Index times) {
  const double n = to_double(modes);
  const double growth = n * std::log10(4.0) + std::log10(1 + (6 * n - 1) * std::pow(4.0, -n));
  return std::log10(to_double(times) / 3) +
         (std::log10(to_double(places - modes + 1)) + growth) / 2;
}

/// The training error is the projection error plus, orthogonal to it, what the map makes of that
/// error at the sensors. So only the sensors' rows are read again.
void measure_training_error(const Basis& basis, RowSource& train, ModelData& model) {
  const Layout& layout = basis.layout();
  const Index modes = model.lift.cols();
  std::vector<double> readings = read_places(layout.comm(), train, model.summary.sensors);
  for (double& value : readings) value /= basis.unit;
  std::vector<Matrix> seen = local_spectrum(layout, readings, basis.shape.samples);
  double discarded = 0;
  double amplified = 0;
  for (Index k = 0; k < std::ssize(seen); ++k) {
    const auto& [values, vectors] = basis.svd.right[k];
    const Index rank = basis.columns(k, modes).cols;
    Matrix weighted(model.response[k].view().left(rank));
    for (Index i = 0; i < weighted.rows(); ++i) {
      for (Index j = 0; j < rank; ++j) weighted(i, j) *= values[j];
    }
    linalg::multiply_add(-1, weighted, Op::plain, vectors.view().left(rank), Op::adjoint, 1,
                         seen[k].view());
    amplified +=
        layout.multiplicity(k) * linalg::squared_norm(linalg::product(model.map[k], seen[k]));
    discarded += layout.multiplicity(k) * linalg::squared_norm(std::span(values).subspan(rank));
  }
  const double whole = basis.norm * basis.norm * to_double(basis.shape.times);
  const double projection = std::sqrt(layout.across().sum(discarded) / whole);
  const double error = std::hypot(projection, std::sqrt(layout.across().sum(amplified) / whole));
  model.summary.training_projection_error = projection;
  model.summary.training_error = error;
  if (error > 5 * projection && error > 0.01) {
    model.summary.warnings.push_back(
        fmt::format("on its own training data the model is off by {:.3g} %, where its basis allows "
                    "{:.3g} %; --method auto is likely to do far better",
                    100 * error, 100 * projection));
  }
}

}  // namespace

// Algorithm 2 of the paper, after the t-SVD; on the unfolded basis it is Algorithm 3.
ModelData fit_interpolation(const Basis& basis, RowSource& train, const FitOptions& options,
                            const Resources& resources) {
  Stopwatch clock;
  ModelData model{{}, basis.svd.vectors.leading_columns(options.modes), {}, {}, basis.masked};
  ModelSummary& summary = model.summary;

  summary.sensors = place_sensors(basis, options, resources, summary.warnings);
  summary.seconds.sensors = clock.lap();

  model.response = model.lift.gather_rows(summary.sensors);
  const double amplification = invert(basis, model, resources);
  if (std::isfinite(amplification)) {
    summary.amplification = amplification;
  } else {
    summary.warnings.emplace_back(
        "at some frequency the sensors do not see every mode, so the error has no bound; add "
        "--sensors, or use --method auto");
  }

  const bool free_pivots = options.keep.empty() && options.forbid.empty() && options.cost.empty();
  if (free_pivots && (options.method == Method::t_qdeim || options.method == Method::qdeim)) {
    summary.log10_a_priori_estimate =
        log10_a_priori(basis.shape.space - basis.masked.count(), options.modes,
                       basis.layout().frequencies().times);
  }
  if (!basis.unfolded) measure_training_error(basis, train, model);
  summary.seconds.estimator = clock.lap();
  return model;
}

}  // namespace tqdeim
