#include "method/estimators/interpolation.hpp"

#include <cmath>
#include <numeric>

#include "core/failure.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/estimators/linear_map.hpp"
#include "method/sensing/placement.hpp"

// Steps 2 and 3 of the paper's Algorithm 2. With U_k the modes of slice k and p the sensors,
//
//   field_k = U_k U_k(p, :)^+ readings_k,
//
// which is kept as its two factors: the lift U_k and the map. The error is at most the projection
// error times the amplification, the largest |U_k(p, :)^+|. Where one basis serves every frequency,
// the transform cancels, and the same formula holds at each instant.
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
void measure_training_error(const LinearMap& linear, Training& training) {
  const Basis& basis = training.basis;
  const Layout& layout = basis.layout();
  std::vector<double> readings = training.seen;
  for (double& value : readings) value /= basis.unit;
  std::vector<Matrix> seen = local_spectrum(layout, readings, basis.shape.samples);
  double discarded = 0;
  double amplified = 0;
  for (Index k = 0; k < std::ssize(seen); ++k) {
    const auto& [values, vectors] = basis.svd.right[k];
    const Index rank = basis.columns(k, linear.width).cols;
    Matrix weighted(linear.response[k].view().left(rank));
    for (Index i = 0; i < weighted.rows(); ++i) {
      for (Index j = 0; j < rank; ++j) weighted(i, j) *= values[j];
    }
    linalg::multiply_add(-1, weighted, Op::plain, vectors.view().left(rank), Op::adjoint, 1,
                         seen[k].view());
    amplified +=
        layout.multiplicity(k) * linalg::squared_norm(linalg::product(linear.map[k], seen[k]));
    discarded += layout.multiplicity(k) * linalg::squared_norm(std::span(values).subspan(rank));
  }
  const double whole = basis.norm * basis.norm * to_double(basis.shape.times);
  const double projection = std::sqrt(layout.across().sum(discarded) / whole);
  const double error = std::hypot(projection, std::sqrt(layout.across().sum(amplified) / whole));
  training.summary.training_projection_error = projection;
  training.summary.training_error = error;
  if (error > 5 * projection && error > 0.01) {
    training.warnings.push_back(
        fmt::format("on its own training data the model is off by {:.3g} %, "
                    "where its basis allows {:.3g} %; ",
                    100 * error, 100 * projection) +
        option("method", "best") + " is likely to do far better");
  }
}

/// Interpolation adds no constant, so an estimate with an offset that the field lacks goes wrong
/// although the field is right. Collective.
void warn_of_poor_estimates(const LinearMap& linear, Training& training) {
  const Basis& basis = training.basis;
  const Layout& layout = basis.layout();
  const Index columns = basis.shape.samples * basis.shape.times / linear.times;
  const std::vector<Series>& all = basis.data->labels().estimates;
  if (all.empty()) return;
  const std::vector<Matrix> seen = local_spectrum(layout, training.seen, columns);
  for (Index i = 0; i < std::ssize(all); ++i) {
    const std::array row{basis.shape.space - (std::ssize(all) - i) * training.probe.variables};
    const std::vector<double> truth = read_rows(layout.comm(), *basis.data, row);
    const std::vector<Matrix> modes = linear.lift->gather_rows(row);
    std::vector<Matrix> missed = local_spectrum(layout, truth, columns);
    double squares = 0;
    for (Index k = 0; k < std::ssize(missed); ++k) {
      linalg::multiply_add(-1, linalg::product(modes[k], linear.map[k]), Op::plain, seen[k],
                           Op::plain, 1, missed[k].view());
      squares += layout.multiplicity(k) * linalg::squared_norm(missed[k]);
    }
    const double mean = std::reduce(truth.begin(), truth.end()) / to_double(std::ssize(truth));
    double variation = 0;
    for (const double value : truth) variation += (value - mean) * (value - mean);
    const double share =
        std::sqrt(layout.across().sum(squares) / to_double(linear.times) / variation);
    if (share > 0.5 && std::isfinite(share)) {
      training.warnings.push_back(
          fmt::format("on its own training data the estimate of {} is off by {:.0f} % of its "
                      "variation, perhaps since interpolation adds no constant; ",
                      all[i].what.name, 100 * share) +
          option("method", "best") + " is likely to do far better");
    }
  }
}

class SliceInterpolation final : public Estimator {
 public:
  explicit SliceInterpolation(LinearMap linear) : linear_(std::move(linear)) {}

  [[nodiscard]] Json form() const override {
    return {{"kind", "t-interpolation"}, {"modes", linear_.width}};
  }
  [[nodiscard]] std::vector<StoredArray> arrays() const override { return linear_.arrays(); }
  void describe(ModelSummary& summary) const override { summary.modes = linear_.width; }
  [[nodiscard]] Estimate estimate(const ScaledReadings& readings) const override {
    return linear_.estimate(readings);
  }
  [[nodiscard]] const Spectrum* basis() const override { return &*linear_.lift; }

 private:
  LinearMap linear_;
};

class InstantInterpolation final : public InstantEstimator {
 public:
  InstantInterpolation(LinearMap linear, const ModelSummary& model)
      : linear_(std::move(linear)),
        sizes_(model.singular_values),
        parts_(model.shape.complex ? 2 : 1) {}

  [[nodiscard]] Json form() const override {
    return {{"kind", "interpolation"}, {"modes", linear_.width}};
  }
  [[nodiscard]] std::vector<StoredArray> arrays() const override { return linear_.arrays(); }
  void describe(ModelSummary& summary) const override {
    summary.modes = linear_.width;
    if (summary.unequal_runs) summary.recall = Recall();
  }
  [[nodiscard]] const Spectrum* basis() const override { return &*linear_.lift; }

 private:
  [[nodiscard]] ConstRealView patterns() const override {
    const ConstView modes = linear_.lift->slice(0);
    return {reinterpret_cast<const double*>(modes.data), modes.rows, 2 * modes.cols,
            2 * modes.stride};
  }
  [[nodiscard]] std::optional<InstantMap> map(std::span<const Index> failed) const override {
    const std::optional<Matrix> own = linear_.map_without(0, failed);
    if (!own) return std::nullopt;
    return std::make_shared<const InterpolatingMap>(
        InterpolatingMap::of(*own, linear_.response[0], sizes_, parts_));
  }

  LinearMap linear_;
  std::vector<double> sizes_;
  Index parts_;
};

Fitted interpolation_with(LinearMap linear, const ModelSummary& model) {
  linear.channels = count_channels(model);
  linear.interpolates = true;
  if (linear.times > 1) return std::make_shared<SliceInterpolation>(std::move(linear));
  return std::make_shared<InstantInterpolation>(std::move(linear), model);
}

Fitted interpolate_at(Placement& placement, Training& training) {
  const Basis& basis = training.basis;
  const Index modes = training.options.modes;
  place_for_conditioning(basis, modes, placement, training.resources);
  training.take_sensors(placement.sensors());

  LinearMap linear{.times = basis.layout().frequencies().times,
                   .width = modes,
                   .lift = basis.svd.vectors.leading_columns(modes)};
  linear.response = linear.lift->gather_rows(training.rows);
  auto [map, amplification] = invert(training, linear.response);
  linear.map = std::move(map);
  if (std::isinf(amplification)) {
    training.warnings.push_back(
        "at some frequency the sensors do not see every mode, so the error has no bound; add " +
        option("sensors") + ", or use " + option("method", "best"));
  } else if (amplification > 1e8) {  // readings in single precision then leave no digit
    training.warnings.push_back(
        fmt::format("the sensors hardly see some mode, and magnify errors {:.1e} times; add ",
                    amplification) +
        option("sensors") + ", or use " + option("method", "best"));
  }
  if (std::isfinite(amplification)) training.summary.amplification = amplification;
  if (has_slices(basis.kind)) measure_training_error(linear, training);
  warn_of_poor_estimates(linear, training);
  return interpolation_with(std::move(linear), training.summary);
}

}  // namespace

Fitted fit_by_pivoted_qr(Training& training) {
  const Basis& basis = training.basis;
  const FitOptions& options = training.options;
  Placement placement(basis, options, training.probe, options.modes);
  place_by_pivoted_qr(basis, options.modes, placement, training.warnings);
  // The estimate holds only for pivots that were free to go anywhere.
  if (training.probe.variables == 1 && options.keep.empty() && options.forbid.empty() &&
      options.cost.empty() && options.allow.empty() && options.quota.empty() &&
      options.min_distance.empty() && count_places(training.summary) == basis.shape.space &&
      training.summary.filled_values == 0) {
    training.summary.log10_a_priori_estimate =
        log10_a_priori(basis.unmasked_rows(), options.modes, basis.layout().frequencies().times);
  }
  return interpolate_at(placement, training);
}

Fitted fit_by_residuals(Training& training) {
  Placement placement(training.basis, training.options, training.probe, training.options.modes);
  place_by_residuals(training.basis, training.options.modes, placement, training.resources);
  return interpolate_at(placement, training);
}

Footprint interpolation_footprint(const RankShare& share) {
  // The response, the map, and the message in which the ranks add the response up.
  const double small = 3 * share.slices * share.sensors * share.modes * complex_bytes;
  const double model = LinearMap::bytes(share, share.modes);
  return {.fitting = small, .model = model, .model_and_basis = model};
}

Fitted interpolation_of(const Json& form, const ModelSummary& model) {
  return interpolation_with({.times = form.at("kind") == "interpolation" ? 1 : model.shape.times,
                             .width = count_in(form, "modes", 1)},
                            model);
}

}  // namespace tqdeim
