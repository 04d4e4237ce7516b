#include "method/estimators/interpolation.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/samplers/placement.hpp"

namespace tqdeim {
namespace {

using linalg::Op;

/// The pseudo-inverse of the basis at the sensors, for each slice. Returns the amplification too,
/// which is infinite if the sensors miss a direction.
std::pair<std::vector<Matrix>, double> invert(const Training& training,
                                              std::span<const Matrix> response) {
  const Index count = std::ssize(response);
  // An LU is ten times as fast as an SVD, and the Frobenius norm of its inverse bounds the factor.
  // So only the slices that could have the largest need singular values, and those with no inverse.
  constexpr double surely_regular = 1e10;
  std::vector<double> bounds(count, INFINITY);
  std::vector<Matrix> map(count);
  for_each_item(count, training.resources, [&](Index k) {
    std::optional<Matrix> inverse = linalg::inverse(response[k]);
    const double bound = inverse ? std::sqrt(linalg::squared_norm(inverse->values())) : INFINITY;
    if (bound < surely_regular) std::tie(map[k], bounds[k]) = std::pair(std::move(*inverse), bound);
  });
  std::vector<double> factors(count + 1);
  const auto examine = [&](Index k) {
    if (std::isfinite(bounds[k])) {
      factors[k] = linalg::right_vectors(map[k], 0, 0).values.front();
      return;
    }
    Inversion inversion = invert_basis_rows(response[k]);
    const Index rank = training.basis.columns(k, training.options.modes).cols;
    if (rank > 0) factors[k] = inversion.rank < rank ? INFINITY : 1 / inversion.values[rank - 1];
    map[k] = std::move(inversion.map);
  };
  const Index worst = std::ranges::max_element(bounds) - bounds.begin();
  if (count > 0) examine(worst);
  for_each_item(count, training.resources, [&](Index k) {
    if (k != worst && bounds[k] >= factors[worst]) examine(k);
  });
  return {std::move(map), training.basis.layout().comm().max(std::ranges::max(factors))};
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
/// error at the sensors. So only the sensors' rows are needed.
void measure_training_error(const Basis& basis, std::vector<double> readings, ModelData& model) {
  const Layout& layout = basis.layout();
  const Index modes = model.summary.modes;
  const std::vector<Matrix>& response = model.arrays.small.at("response");
  const std::vector<Matrix>& map = model.arrays.small.at("map");

  for (double& value : readings) value /= basis.unit;
  std::vector<Matrix> seen = local_spectrum(layout, readings, basis.shape.samples);
  double discarded = 0;
  double amplified = 0;
  for (Index k = 0; k < std::ssize(seen); ++k) {
    const auto& [values, vectors] = basis.svd.right[k];
    const Index rank = basis.columns(k, modes).cols;
    Matrix weighted(response[k].view().left(rank));
    for (Index i = 0; i < weighted.rows(); ++i) {
      for (Index j = 0; j < rank; ++j) weighted(i, j) *= values[j];
    }
    linalg::multiply_add(-1, weighted, Op::plain, vectors.view().left(rank), Op::adjoint, 1,
                         seen[k].view());
    amplified += layout.multiplicity(k) * linalg::squared_norm(linalg::product(map[k], seen[k]));
    discarded += layout.multiplicity(k) * linalg::squared_norm(std::span(values).subspan(rank));
  }
  const double whole = basis.norm * basis.norm * to_double(basis.shape.times);
  const double projection = std::sqrt(layout.across().sum(discarded) / whole);
  const double error = std::hypot(projection, std::sqrt(layout.across().sum(amplified) / whole));
  model.summary.training_projection_error = projection;
  model.summary.training_error = error;
  if (error > 5 * projection && error > 0.01) {
    model.warnings.push_back(fmt::format("on its own training data the model is off by {:.3g} %, "
                                         "where its basis allows {:.3g} %; ",
                                         100 * error, 100 * projection) +
                             option("method", "best") + " is likely to do far better");
  }
}

}  // namespace

std::vector<Index> sensors_by_pivoted_qr(const Training& training, ModelData& model) {
  const auto& [basis, options, probe, resources, seen, handed_over] = training;
  Placement placement(basis, options, probe);
  place_by_pivoted_qr(basis, options.modes, placement, model.warnings);
  place_for_conditioning(basis, options.modes, placement, resources);
  // The estimate holds only for pivots that were free to go anywhere.
  if (probe.variables == 1 && options.keep.empty() && options.forbid.empty() &&
      options.cost.empty()) {
    model.summary.log10_a_priori_estimate =
        log10_a_priori(basis.unmasked_rows(), options.modes, basis.layout().frequencies().times);
  }
  return placement.sensors();
}

std::vector<Index> sensors_by_residuals(const Training& training, ModelData& /*model*/) {
  const auto& [basis, options, probe, resources, seen, handed_over] = training;
  Placement placement(basis, options, probe);
  place_by_residuals(basis, options.modes, placement, resources);
  place_for_conditioning(basis, options.modes, placement, resources);
  return placement.sensors();
}

// D = U * U(p, :, :)^-1 is kept as its two factors, the lift and the map.
void Interpolation::fit(const Training& training, ModelData& model) const {
  const Spectrum lift = training.basis.svd.vectors.leading_columns(training.options.modes);
  std::vector<Matrix> response = lift.gather_rows(channel_rows(model.summary));
  auto [map, amplification] = invert(training, response);
  model.arrays.by_place.emplace("lift", lift);
  model.arrays.small["response"] = std::move(response);
  model.arrays.small["map"] = std::move(map);

  if (std::isfinite(amplification)) {
    model.summary.amplification = amplification;
    // Beyond this, readings in single precision leave no digit.
    if (amplification > 1e8) {
      model.warnings.push_back(
          fmt::format("the sensors hardly see some mode, and magnify errors {:.1e} times; add ",
                      amplification) +
          option("sensors") + ", or use " + option("method", "best"));
    }
  } else {
    model.warnings.push_back(
        "at some frequency the sensors do not see every mode, so the error has no bound; add " +
        option("sensors") + ", or use " + option("method", "best"));
  }
  if (has_slices(training.basis.kind)) measure_training_error(training.basis, training.seen, model);
}

Footprint Interpolation::footprint(const RankShare& share) const {
  // The response, the map, and the message in which the ranks add the response up.
  const double small = 3 * share.slices * share.sensors * share.modes * complex_bytes;
  const double model = bytes(share, share.modes);
  return {.fitting = small, .model = model, .model_and_basis = model};
}

std::optional<Matrix> Interpolation::map_without(ConstView response, ConstView remaining) const {
  Inversion rest = invert_basis_rows(remaining);
  if (rest.rank < invert_basis_rows(response).rank) return std::nullopt;
  return std::move(rest.map);
}

}  // namespace tqdeim
