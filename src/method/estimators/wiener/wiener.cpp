#include "method/estimators/wiener/wiener.hpp"

#include <array>
#include <cmath>
#include <map>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "method/estimators/search.hpp"
#include "method/estimators/wiener/regression.hpp"
#include "method/sensing/placement.hpp"

// The constants of the search are round numbers on coarse grids. The figures beside them are
// validation scores from `fit --method auto --json` on the traffic data of docs/methods.md and the
// simulations of docs/paper.md.
namespace tqdeim {
namespace {

/// Below this score the samples predict each other so well that other frequencies have nothing to
/// add. It parts the simulations (3e-6 to 2e-4) from the measurements (0.04 to 0.2).
constexpr double smooth_score = 1e-3;

/// For measurements. Coarse steps do, as the score is flat near its best: the next shrinkage
/// changed it by under 0.1 %. Pooling stays below 1, where a slice's own samples would count for
/// nothing.
constexpr std::array poolings{0.0, 0.003, 0.03, 0.1, 0.3, 0.6, 0.85};
constexpr std::array shrinkages{0.0, 0.01, 0.1, 0.3, 0.6};
/// For smooth data, where shrinkage only damps directions that are as small as the error. So these
/// span the errors that such data has; they gained up to 1.3 %.
constexpr std::array faint_shrinkages{1e-7, 1e-5, 1e-3};

/// Where too few samples allow no validation. Their own covariance is then of too low a rank to
/// place or weigh the sensors, so half of it is borrowed and all instants choose the places.
constexpr WienerSettings for_few_samples{Sampler::variance, true, 0.5, 0.02};

class Wiener final : public Estimator {
 public:
  Wiener(WienerSettings settings, LinearMap linear)
      : settings_(settings), linear_(std::move(linear)) {}

  [[nodiscard]] Json form() const override {
    return {{"kind", "t-wiener"}, {"settings", settings_json(settings_)}};
  }
  [[nodiscard]] std::vector<StoredArray> arrays() const override { return linear_.arrays(); }
  void describe(ModelSummary& summary) const override { summary.wiener = settings_; }
  [[nodiscard]] Estimate estimate(const ScaledReadings& readings) const override {
    return linear_.estimate(readings);
  }

 private:
  WienerSettings settings_;
  LinearMap linear_;
};

/// Collective.
std::vector<Index> sensors_of(const Training& training, Sampler sampler,
                              std::vector<Message>& warnings) {
  for (const ModelSummary& other : training.aim.earlier) {
    if (other.coupled && sampler == Sampler::greedy_centred) return other.sensors;
  }
  return place_with_sampler(training.basis, training.options, training.probe, sampler,
                            training.resources, warnings, training.most_places());
}

/// The sensors of one sampler, and the regression on them.
struct Sampled {
  std::vector<Message> warnings;
  std::vector<Index> sensors;
  WienerRegression regression;

  Sampled(const Training& training, Sampler sampler)
      : sensors(sensors_of(training, sampler, warnings)),
        regression(training.basis, training.options, training.probe, sensors, training.resources) {}

  void adopt(Training& training) const {
    append(training.warnings, warnings);
    training.take_sensors(sensors);
  }
};

/// Varies the settings that the user has not fixed.
void search_settings(CoordinateSearch<WienerSettings>& search, const Training& training) {
  const FitOptions& options = training.options;
  const auto vary = [&](const auto& fixed, auto setting, const auto& values) {
    if (!fixed) search.vary(setting, values);
  };
  vary(options.sampler, &WienerSettings::sampler, std::array{Sampler::qr});
  if (search.best().score < smooth_score) {
    vary(options.shrinkage, &WienerSettings::shrinkage, faint_shrinkages);
    vary(options.centre, &WienerSettings::centre, std::array{true, false});
    return;
  }
  // The best sampler depends on the other settings, and they on it, so there is a second round.
  for (int round = 0; round < 2; ++round) {
    if (!options.pooling) search.walk(&WienerSettings::pooling, poolings, training.reach());
    if (!options.shrinkage) search.walk(&WienerSettings::shrinkage, shrinkages, training.reach());
    vary(options.centre, &WienerSettings::centre, std::array{true, false});
    if (training.aim.effort == Effort::brief) return;
    vary(options.sampler, &WienerSettings::sampler,
         std::array{Sampler::qr, Sampler::greedy, Sampler::greedy_centred, Sampler::variance});
  }
}

/// With about as many sensors as samples, a regression without shrinkage fits the samples' noise
/// and can be worse than their mean. Elsewhere the plain estimator stays.
double needed_shrinkage(WienerRegression& regression, WienerSettings settings, Index samples) {
  // Shrinkage must be 1.25 times better to replace the plain estimator. A few samples can hide the
  // danger, so there the plain one must be twice as good to stay.
  const double clear_gain = samples < few_samples ? 0.5 : 1.25;
  double needed = settings.shrinkage;
  double least = regression.validate(settings).score / clear_gain;
  for (const double shrinkage : {0.3, 0.1, 0.01}) {
    settings.shrinkage = shrinkage;
    const double score = regression.validate(settings).score;
    if (!beats(score, least)) continue;
    least = score;
    needed = shrinkage;
  }
  return needed;
}

/// The settings that the user has given, and `usual` for the rest.
WienerSettings given_or(const FitOptions& options, WienerSettings usual) {
  return {options.sampler.value_or(usual.sampler), options.centre.value_or(usual.centre),
          options.pooling.value_or(usual.pooling), options.shrinkage.value_or(usual.shrinkage)};
}

Fitted wiener_with(const WienerSettings& settings, WienerRegression& regression,
                   Training& training) {
  LinearMap linear = regression.build(
      settings, training.needs_expected_error() ? &training.expected_error : nullptr);
  if (const Index samples = training.basis.shape.samples;
      training.options.noise > 0 && samples < few_samples) {
    training.warnings.emplace_back(
        samples == 1
            ? "one sample cannot show how samples differ, so the expected error may be far too low"
            : "with so few samples the expected error is only a rough guess");
  }
  return std::make_shared<Wiener>(settings, std::move(linear));
}

Message too_few_to_validate(Index samples, const WienerSettings& settings) {
  return fmt::format(
             "too few samples to validate ({}, and {} are needed); using t-wiener with "
             "sampler {}, pooling {} and shrinkage {}",
             samples, few_samples, name_of(settings.sampler), settings.pooling,
             settings.shrinkage) +
         (samples == 1 ? ". A long record is cut into samples by " + option("period") +
                             ", and taken as it is by " + option("method", "best")
                       : Message());
}

}  // namespace

Fitted fit_wiener(Training& training) {
  const FitOptions& options = training.options;
  const Index samples = training.basis.shape.samples;
  WienerSettings settings = given_or(options, {});
  Sampled sampled(training, settings.sampler);
  sampled.adopt(training);
  if (!options.shrinkage && options.noise == 0 && samples > 1)
    settings.shrinkage = needed_shrinkage(sampled.regression, settings, samples);
  return wiener_with(settings, sampled.regression, training);
}

Fitted fit_tuned_wiener(Training& training) {
  const Index samples = training.basis.shape.samples;
  std::map<Sampler, Sampled> all;
  const auto of = [&](Sampler sampler) -> Sampled& {
    return all.try_emplace(sampler, training, sampler).first->second;
  };
  WienerSettings settings = given_or(training.options, for_few_samples);
  if (samples >= few_samples) {
    // A trial has only the samplers that cost it nothing: qr, and that which t-coupled has run.
    WienerSettings start;
    if (training.aim.effort == Effort::brief) start.sampler = Sampler::greedy_centred;
    CoordinateSearch<WienerSettings> search(
        [&](std::span<WienerSettings> some) {
          std::vector<double> scores;
          for (const WienerSettings& each : some)
            scores.push_back(of(each.sampler).regression.validate(each).score);
          return scores;
        },
        given_or(training.options, start));
    search_settings(search, training);
    settings = search.best().proposed;
    for (const auto& tried : search.ranking())
      training.summary.candidates.push_back({tried.proposed, tried.score});
  }
  std::erase_if(all, [&](const auto& each) { return each.first != settings.sampler; });
  of(settings.sampler).adopt(training);
  if (samples < few_samples) training.warnings.push_back(too_few_to_validate(samples, settings));
  return wiener_with(settings, of(settings.sampler).regression, training);
}

Footprint wiener_footprint(const RankShare& share) {
  const auto [rows, slices, modes, sensors, samples, times, parts, workers] = share;
  // The lift and mean of each slice, and as much again once for the pooled factor.
  const double by_place = (slices + 1) * rows * (sensors + 1);
  // Three copies of each small matrix are alive at once: as the map, the response and the basis
  // at the sensors, or as the deviations with and without centring and a sampler's own.
  // That counts one sampler; the search of auto keeps the deviations for each that it tries.
  const double small = 3 * slices * (sensors * sensors + modes * (modes + samples));
  return {.fitting = (by_place + small) * complex_bytes,
          .model = LinearMap::bytes(share, sensors),
          .model_and_basis = LinearMap::bytes(share, modes + sensors)};
}

Fitted wiener_of(const Json& form, const ModelSummary& model) {
  const WienerSettings settings = wiener_settings_in(form.at("settings"));
  const Index channels = count_channels(model);
  return std::make_shared<Wiener>(
      settings, LinearMap{model.shape.times, channels, channels, settings.centre});
}

Json settings_json(const WienerSettings& settings) {
  return {{"sampler", name_of(settings.sampler)},
          {"centre", settings.centre},
          {"pooling", settings.pooling},
          {"shrinkage", settings.shrinkage}};
}

WienerSettings wiener_settings_in(const Json& json) {
  return {sampler_named(json.at("sampler").get<std::string>()), json.at("centre").get<bool>(),
          json.at("pooling").get<double>(), json.at("shrinkage").get<double>()};
}

}  // namespace tqdeim
