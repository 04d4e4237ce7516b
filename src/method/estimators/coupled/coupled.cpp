#include "method/estimators/coupled/coupled.hpp"

#include <cmath>
#include <numeric>

#include "core/failure.hpp"
#include "linalg/tall.hpp"
#include "method/basis/moments.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/estimators/coupled/tuning.hpp"
#include "method/estimators/lifted.hpp"
#include "method/estimators/wiener/wiener.hpp"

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

/// New samples are further columns of a QR, whose cost grows with the square of all.
Index batch_of(const ModelSummary& model) {
  return std::clamp<Index>(model.shape.samples, 64, 256);
}

/// Sets the columns `samples` of the coefficients from the readings of these channels. Collective.
void solve_samples(const ModelData& model, std::span<const Index> channels,
                   std::span<const Index> samples, std::span<const Matrix> readings,
                   std::span<Matrix> coefficients) {
  const Layout& layout = model.layout;
  const std::vector<double> all_noise = noise_in_slices(model);
  std::vector<double> noise;
  std::vector<Matrix> seen;
  for (const Index channel : all_noise.empty() ? channels.first(0) : channels)
    noise.push_back(all_noise[channel]);
  layout.comm().agree([&] {
    for (const Matrix& each : model.arrays.small.at("seen"))
      seen.push_back(linalg::select_rows(each, channels));
  });
  const SampleWeights weights(layout, std::move(seen), noise, 1);
  for_each_piece({0, std::ssize(samples)}, batch_of(model.summary), [&](Range piece) {
    const std::span<const Index> some = samples.subspan(piece.begin, piece.size());
    std::vector<Matrix> theirs;
    layout.comm().agree([&] {
      for (const Matrix& each : readings)
        theirs.push_back(linalg::select_rows(linalg::select_columns(each, some), channels));
    });
    const std::vector<Matrix> found = weights.of(theirs, *model.summary.coupled);
    for (Index k = 0; k < std::ssize(found); ++k) {
      if (!has_turn(layout, k)) continue;
      const Matrix columns =
          linalg::product(model.arrays.small.at("coordinates_in_basis")[k], found[k]);
      for (Index i = 0; i < columns.rows(); ++i) {
        for (Index j = 0; j < columns.cols(); ++j) coefficients[k](i, some[j]) = columns(i, j);
      }
    }
  });
}

}  // namespace

std::vector<Index> sensors_for_deviations(const Training& training, ModelData& model) {
  return place_with_sampler(training, training.options.sampler.value_or(Sampler::greedy_centred),
                            model.warnings);
}

Index Coupled::default_modes(Index sensors, Index most) const {
  return Wiener().default_modes(sensors, most);
}

Footprint Coupled::footprint(const RankShare& share) const {
  const double each_slice = (share.modes + share.sensors) * share.samples * complex_bytes;
  const double mean = share.slices * share.rows * complex_bytes;
  // The sampler has its factors thrice, and two numbers for each row. Tuning has the SVDs of up to
  // eight folds, the weights of a quarter of the samples, and a few copies of their equations.
  const double equations = std::min(share.samples, 2 * share.sensors * share.times * share.parts);
  const double tuning =
      share.samples * complex_bytes *
      (share.slices * (10 * share.sensors + share.samples / 4) + share.samples + 6 * equations);
  const double model = mean * (share.modes + 1) + share.slices * each_slice;
  return {.fitting = mean + 3 * share.slices * each_slice + tuning,
          .model = model,
          .model_and_basis = model + tuning / 2,
          .each_sample = share.slices * (2 * share.modes + share.samples) * complex_bytes};
}

double Coupled::estimate_bytes(const ModelSummary& model, Index samples, Index slices) const {
  const double known = to_double(model.shape.samples);
  const double batch = std::min(to_double(samples), to_double(batch_of(model)));
  const double equations = std::min(
      known + batch, 2 * to_double(count_channels(model) * model.shape.doubles_per_tube()));
  // The SVDs, the weights of a batch, the coefficients and their message; and the QR.
  return (to_double(slices) * (known * (2 * to_double(count_channels(model)) + batch) +
                               2 * to_double(model.modes * samples)) +
          known * batch + 5 * equations * (known + batch)) *
         complex_bytes;
}

std::vector<ArrayShape> Coupled::array_shapes(const ModelSummary& model) const {
  return {{"basis", std::nullopt, model.modes},
          {"mean", std::nullopt, 1},
          {"coordinates_in_basis", model.modes, model.shape.samples},
          {"seen", count_channels(model), model.shape.samples},
          {"seen_mean", count_channels(model), 1}};
}

void Coupled::fit(const Training& training, ModelData& model) const {
  const auto& [basis, options, probe, resources, seen, handed_over] = training;
  const Layout& layout = basis.layout();
  const Spectrum mean(layout, 1);
  auto& small = model.arrays.small;
  std::vector<Matrix>& coordinates = small["coordinates_in_basis"];
  small["seen"] = small["seen_mean"] = {};
  const std::vector<Complex> levels =
      basis.data->levels(layout.comm(), channel_rows(model.summary));
  layout.comm().agree([&] {
    std::vector<Matrix> readings = local_spectrum(layout, seen, basis.shape.samples);
    for (Index k = 0; k < layout.slices().size(); ++k) {
      Centred in_basis(coordinates_of(basis, k, options.modes), 0);
      linalg::scale(in_basis.mean.view(), basis.unit);
      linalg::multiply_tall(basis.svd.vectors.slice(k).left(options.modes), in_basis.mean,
                            mean.slice(k));
      coordinates.push_back(std::move(in_basis.deviations));
      Centred at_sensors(std::move(readings[k]), basis.unit * rounding_of(basis));
      for (Index i = 0; layout.slices().begin + k == 0 && i < std::ssize(levels); ++i)
        at_sensors.mean(i, 0) += to_double(basis.shape.times) * levels[i];
      small["seen"].push_back(std::move(at_sensors.deviations));
      small["seen_mean"].push_back(std::move(at_sensors.mean));
    }
  });
  add_levels(basis, mean);

  const std::vector<double> tails = tails_of(basis, options.modes);
  const CoupledTuning tuning = tune_coupling(training, model, coordinates, tails.back());
  // Modes that hold less than a hundredth of the usual error only make the model large.
  const Index modes = std::clamp<Index>(
      linalg::count_above(tails, tails.back() + 1e-4 * tuning.typical_error), 1, options.modes);
  for (Matrix& each : coordinates) {
    each = Matrix(each.view().top(modes));
    linalg::scale(each.view(), basis.unit);
  }
  model.arrays.by_place.emplace("basis", basis.svd.vectors.leading_columns(modes));
  model.arrays.by_place.emplace("mean", mean);
  model.summary.modes = modes;
  model.summary.coupled = tuning.settings;
  if (options.noise > 0)
    model.expected_error = expected_error_of(training, tuning.errors, modes, tails[modes]);
  if (basis.shape.samples < few_samples) {
    model.warnings.push_back(
        fmt::format("t-coupled combines the training samples, and {} are very few; ",
                    basis.shape.samples) +
        option("method", "best") + " is likely to do better");
  }
}

std::unique_ptr<Estimate> Coupled::estimate(const ModelData& model,
                                            const CheckedReadings& readings) const {
  auto result = std::make_unique<LiftedEstimate>();
  auto& [vectors, coefficients] = result->expansion;
  std::vector<Matrix> seen;
  model.comm().agree([&] {
    seen = local_spectrum(model.layout, readings.values, readings.samples);
    for (Index k = 0; k < std::ssize(seen); ++k) {
      seen[k] = less_mean(model.arrays.small.at("seen_mean")[k], std::move(seen[k]));
      vectors.push_back(model.arrays.by_place.at("basis").slice(k));
      result->mean.push_back(model.arrays.by_place.at("mean").slice(k));
      coefficients.emplace_back(model.summary.modes, readings.samples);
    }
  });
  Outages groups = readings.outages;
  std::vector<bool> lacks(readings.samples);
  for (const auto& [failed, samples] : groups) {
    for (const Index sample : samples) lacks[sample] = true;
  }
  for (Index sample = 0; sample < readings.samples; ++sample) {
    if (!lacks[sample]) groups[{}].push_back(sample);
  }
  for (const auto& [failed, samples] : groups) {
    std::vector<Index> channels;
    for (Index channel = 0; channel < count_channels(model.summary); ++channel) {
      if (!std::ranges::binary_search(failed, channel)) channels.push_back(channel);
    }
    solve_samples(model, channels, samples, seen, coefficients);
  }
  sum_matrices(model.layout.along(), coefficients);
  return result;
}

}  // namespace tqdeim
