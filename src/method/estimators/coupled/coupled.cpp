#include "method/estimators/coupled/coupled.hpp"

#include <cmath>
#include <numeric>

#include "core/failure.hpp"
#include "linalg/tall.hpp"
#include "method/basis/moments.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/estimators/coupled/tuning.hpp"
#include "method/sensing/placement.hpp"

// In each slice,
//
//   field = mean + basis x coordinates x weights,   readings = seen_mean + seen x weights + noise,
//
// where `coordinates` and `seen` are the training samples' deviations from their mean, in the basis
// and at the sensors. weights.cpp solves the second for the weights. That happens with each call,
// so a failed sensor is just a row less.
namespace tqdeim {
namespace {

/// The samples of slice `k` in the coordinates of its first modes.
Matrix coordinates_of(const Basis& basis, Index k, Index modes) {
  const auto& [values, vectors] = basis.svd.right[k];
  Matrix all(modes, basis.shape.samples);
  for (Index i = 0; i < basis.columns(k, modes).cols; ++i) {
    for (Index j = 0; j < all.cols(); ++j) all(i, j) = values[i] * std::conj(vectors(j, i));
  }
  return all;
}

/// The mean squared length of what a sample has beyond the first 0, 1, ... `modes`. Collective.
std::vector<double> tails_of(const Basis& basis, Index modes) {
  const Layout& layout = basis.layout();
  std::vector<double> tails(modes + 1);
  for (Index k = 0; k < layout.slices().size(); ++k) {
    const std::vector<double>& values = basis.svd.right[k].values;
    for (Index j = 0; j < std::ssize(values); ++j)
      tails[std::min(j, modes)] +=
          layout.multiplicity(k) * values[j] * values[j] / to_double(basis.shape.samples);
  }
  layout.across().sum_each(tails);
  std::partial_sum(tails.rbegin(), tails.rend(), tails.rbegin());
  return tails;
}

/// From the errors of validation at each place. Collective.
std::vector<double> expected_error_of(const Training& training, std::span<const Matrix> errors,
                                      Index modes, double tail) {
  const Basis& basis = training.basis;
  const double samples = to_double(basis.shape.samples);
  std::vector<double> squares =
      sum_gains(basis, training.resources, [&](Index k, Range rows, std::span<double> sum) {
        Matrix field(rows.size(), basis.shape.samples);
        linalg::multiply_tall(basis.svd.vectors.slice(k).left(modes).row_block(rows),
                              errors[k].view().top(modes), field.view());
        for (Index i = 0; i < rows.size(); ++i)
          sum[i] +=
              basis.layout().multiplicity(k) * linalg::squared_norm(field.view().row(i)) / samples;
      });
  for (double& square : squares) {
    square = (square + tail / to_double(basis.unmasked_rows())) /
             std::pow(to_double(basis.shape.times), 2);
  }
  return errors_in_unit(basis, squares);
}

struct Coupled final : Estimator {
  CoupledSettings settings;
  Shape shape;  ///< of the training data
  Index modes = 0;
  Index channels = 0;
  std::optional<Spectrum> vectors;
  std::optional<Spectrum> mean;
  std::vector<Matrix> coordinates;
  std::vector<Matrix> seen;
  std::vector<Matrix> seen_mean;
  std::vector<double> faintness;  ///< of each channel, or none

  explicit Coupled(const ModelSummary& model)
      : shape(model.shape), channels(count_channels(model)) {}

  [[nodiscard]] Json form() const override {
    return {{"kind", "t-coupled"},
            {"modes", modes},
            {"settings", settings_json(settings)},
            {"faintness", faintness}};
  }

  [[nodiscard]] std::vector<StoredArray> arrays() const override {
    return {{"basis", &vectors, std::nullopt, modes, shape.times},
            {"mean", &mean, std::nullopt, 1, shape.times},
            {"coordinates_in_basis", &coordinates, modes, shape.samples, shape.times},
            {"seen", &seen, channels, shape.samples, shape.times},
            {"seen_mean", &seen_mean, channels, 1, shape.times}};
  }

  void describe(ModelSummary& summary) const override {
    summary.modes = modes;
    summary.coupled = settings;
  }

  [[nodiscard]] Estimate estimate(const ScaledReadings& readings) const override {
    Estimate result{{{.vectors = *vectors, .mean = mean, .orthonormal = true}}};
    std::vector<Matrix>& coefficients = result.over_frequencies[0].coefficients;
    std::vector<Matrix> deviations;
    readings.layout.comm().agree([&] {
      deviations = local_spectrum(readings.layout, readings.values, readings.samples);
      for (Index k = 0; k < std::ssize(deviations); ++k) {
        deviations[k] = less_mean(seen_mean[k], std::move(deviations[k]));
        coefficients.emplace_back(modes, readings.samples);
      }
    });
    for (const auto& [failed, samples] : readings.by_failures)
      solve(readings, failed, samples, deviations, coefficients);
    sum_matrices(readings.layout.along(), coefficients);
    return result;
  }

  [[nodiscard]] double estimate_bytes(Shape fields, Index slices) const override {
    const double known = to_double(shape.samples);
    const double batch = to_double(std::min(fields.samples, at_once()));
    const double equations =
        std::min(known + batch, 2 * to_double(channels * shape.doubles_per_tube()));
    // The SVDs, the weights of a batch, the coefficients and their message; and the QR.
    return (to_double(slices) * (known * (2 * to_double(channels) + batch) +
                                 2 * to_double(modes * fields.samples)) +
            known * batch + 5 * equations * (known + batch)) *
           complex_bytes;
  }

 private:
  [[nodiscard]] Index at_once() const { return std::clamp<Index>(shape.samples, 64, 256); }

  /// Sets the columns `samples` of the coefficients. Collective.
  void solve(const ScaledReadings& readings, std::span<const Index> failed,
             std::span<const Index> samples, std::span<const Matrix> deviations,
             std::span<Matrix> coefficients) const {
    const Layout& layout = readings.layout;
    std::vector<Index> working;
    std::vector<double> noise;
    std::vector<double> sizes;
    for (Index channel = 0; channel < channels; ++channel) {
      if (std::ranges::binary_search(failed, channel)) continue;
      working.push_back(channel);
      if (!readings.noise.empty()) noise.push_back(readings.noise[channel]);
      if (!faintness.empty()) sizes.push_back(faintness[channel]);
    }
    std::vector<Matrix> known;
    layout.comm().agree([&] {
      for (const Matrix& each : seen) known.push_back(linalg::select_rows(each, working));
    });
    const SampleWeights weights(layout, std::move(known), noise, sizes, 1);
    for_each_piece({0, std::ssize(samples)}, at_once(), [&](Range piece) {
      const std::span<const Index> some = samples.subspan(piece.begin, piece.size());
      std::vector<Matrix> theirs;
      layout.comm().agree([&] {
        for (const Matrix& each : deviations)
          theirs.push_back(linalg::select_rows(linalg::select_columns(each, some), working));
      });
      const std::vector<Matrix> found = weights.of(weights.directions_of(theirs), settings);
      for (Index k = 0; k < std::ssize(found); ++k) {
        if (has_turn(layout, k))
          set_columns(weights.combine(coordinates[k], found[k]), some, coefficients[k].view());
      }
    });
  }
};

}  // namespace

Fitted fit_coupled(Training& training) {
  const Basis& basis = training.basis;
  const FitOptions& options = training.options;
  const Layout& layout = basis.layout();
  training.take_sensors(place_with_sampler(
      basis, options, training.probe, options.sampler.value_or(Sampler::greedy_centred),
      training.resources, training.warnings, training.most_places()));
  const auto coupled = std::make_shared<Coupled>(training.summary);
  const Spectrum& mean = coupled->mean.emplace(layout, 1);
  layout.comm().agree([&] {
    std::vector<Matrix> readings = local_spectrum(layout, training.seen, basis.shape.samples);
    for (Index k = 0; k < layout.slices().size(); ++k) {
      Centred in_basis(coordinates_of(basis, k, options.modes), 0);
      linalg::scale(in_basis.mean.view(), basis.unit);
      linalg::multiply_tall(basis.svd.vectors.slice(k).left(options.modes), in_basis.mean,
                            mean.slice(k));
      coupled->coordinates.push_back(std::move(in_basis.deviations));

      Centred at_sensors(std::move(readings[k]), basis.unit * rounding_of(basis));
      for (Index i = 0; layout.slices().begin + k == 0 && i < coupled->channels; ++i)
        at_sensors.mean(i, 0) += to_double(basis.shape.times) * training.levels[i];
      coupled->seen.push_back(std::move(at_sensors.deviations));
      coupled->seen_mean.push_back(std::move(at_sensors.mean));
    }
  });
  add_levels(basis, mean);

  const std::vector<double> tails = tails_of(basis, options.modes);
  const CoupledTuning tuning = tune_coupling(training, coupled->coordinates, tails.back());
  // Modes that hold less than a hundredth of the usual error only make the model large.
  const Index modes = std::clamp<Index>(
      linalg::count_above(tails, tails.back() + 1e-4 * tuning.typical_error), 1, options.modes);
  for (Matrix& each : coupled->coordinates) {
    each = Matrix(each.view().top(modes));
    linalg::scale(each.view(), basis.unit);
  }
  coupled->vectors = basis.svd.vectors.leading_columns(modes);
  coupled->modes = modes;
  coupled->settings = tuning.settings;
  coupled->faintness = training.faintness();
  if (training.needs_expected_error())
    training.expected_error = expected_error_of(training, tuning.errors, modes, tails[modes]);
  if (basis.shape.samples < few_samples) {
    training.warnings.push_back(
        fmt::format("t-coupled combines the training samples, and {} are very few; ",
                    basis.shape.samples) +
        option("method", "best") + " is likely to do better");
  }
  return coupled;
}

Footprint coupled_footprint(const RankShare& share) {
  const double each_slice = (share.modes + share.sensors) * share.samples * complex_bytes;
  const double mean = share.slices * share.rows * complex_bytes;
  // The sampler has its factors thrice, and two numbers for each row. Tuning has the SVDs of up to
  // eight folds, the weights of a quarter of the samples, and a few copies of their equations.
  const double equations = std::min(share.samples, 2 * share.sensors * share.times * share.parts);
  const double unknowns = std::min(share.samples, 2 * share.sensors * (share.times + 2));
  const double tuning =
      share.samples * complex_bytes *
      (share.slices * (10 * share.sensors + unknowns / 4) + unknowns + 6 * equations);
  const double model = mean * (share.modes + 1) + share.slices * each_slice;
  return {.fitting = mean + 3 * share.slices * each_slice + tuning,
          .model = model,
          .model_and_basis = model + tuning / 2,
          .each_sample = share.slices * (2 * share.modes + unknowns) * complex_bytes};
}

Fitted coupled_of(const Json& form, const ModelSummary& model) {
  const Json& settings = form.at("settings");
  const auto coupled = std::make_shared<Coupled>(model);
  coupled->modes = count_in(form, "modes", 1);
  coupled->settings = {
      {}, settings.at("shrinkage").get<double>(), settings.at("floor").get<double>()};
  if (!settings.at("freedom").is_null())
    coupled->settings.freedom = settings.at("freedom").get<double>();
  const std::vector<double>& sizes = coupled->faintness =
      form.value("faintness", std::vector<double>());
  if (!sizes.empty() && (std::ssize(sizes) != coupled->channels || std::ranges::min(sizes) <= 0))
    refuse("faintness", "its settings make no sense", "");
  return coupled;
}

Json settings_json(const CoupledSettings& settings) {
  return {{"freedom", settings.freedom ? Json(*settings.freedom) : Json()},
          {"shrinkage", settings.shrinkage},
          {"floor", settings.floor}};
}

}  // namespace tqdeim
