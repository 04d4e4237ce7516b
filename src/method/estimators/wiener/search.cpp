#include <cmath>
#include <map>

#include "core/failure.hpp"
#include "core/stopwatch.hpp"
#include "core/text.hpp"
#include "method/estimators/wiener/regression.hpp"
#include "method/fit_steps.hpp"
#include "method/samplers/placement.hpp"

namespace tqdeim {
namespace {

std::vector<Index> place_with_sampler(const Basis& basis, const FitOptions& options,
                                      Sampler sampler, const Resources& resources,
                                      std::vector<std::string>& warnings) {
  Placement placement(options, basis.masked, basis.shape.space, options.sensors);
  if (sampler == Sampler::qr || sampler == Sampler::variance) {
    const Index modes = std::min(options.modes, options.sensors);
    if (sampler == Sampler::qr) {
      place_by_pivoted_qr(basis, modes, placement, warnings);
    } else {
      place_by_variance(basis, options.modes, spectral_noise(basis, options.noise), placement,
                        resources);
    }
    place_for_conditioning(basis, modes, placement, resources);
    return placement.sensors();
  }
  // Once there are as many sensors as samples, exact readings would leave nothing to explain.
  const double doubt = options.sensors + 1 >= basis.shape.samples ? 0.05 : 1e-10;
  std::vector<Matrix> factors;
  std::vector<double> noise;
  for (SliceMoments& slice : moments_of(basis, options.modes, sampler == Sampler::greedy_centred)) {
    factors.push_back(std::move(slice.deviations));
    noise.push_back(spectral_noise(basis, options.noise) +
                    (std::pow(doubt * slice.spread, 2) + slice.tail) /
                        to_double(basis.shape.space));
  }
  place_greedily(basis, std::move(factors), noise, placement, resources);
  return placement.sensors();
}

/// The estimators of the samplers, each placed when first asked for.
class Estimators {
 public:
  Estimators(const Basis& basis, const FitOptions& options, const Resources& resources)
      : basis_(basis), options_(options), resources_(resources) {}

  WienerEstimator& of(Sampler sampler) {
    if (!made_.contains(sampler)) {
      const Stopwatch clock;
      auto sensors = place_with_sampler(basis_, options_, sampler, resources_, warnings[sampler]);
      placing_seconds += clock.seconds();
      made_.try_emplace(sampler, basis_, options_, std::move(sensors), resources_);
    }
    return made_.at(sampler);
  }

  std::map<Sampler, std::vector<std::string>> warnings;
  double placing_seconds = 0;

 private:
  const Basis& basis_;
  const FitOptions& options_;
  const Resources& resources_;
  std::map<Sampler, WienerEstimator> made_;
};

/// A later candidate must win by more than rounding, which differs between rank counts.
bool beats(double score, double best) { return score < best * (1 - 1e-4); }

/// Varies one setting at a time around the best so far, except those that the user has fixed.
/// Returns every candidate, the best first.
std::vector<Candidate> search(Estimators& estimators, const FitOptions& options,
                              WienerSettings start) {
  std::vector<Candidate> tried;
  const auto attempt = [&](const WienerSettings& settings) {
    if (std::ranges::find(tried, settings, &Candidate::settings) != tried.end()) return;
    const double score = estimators.of(settings.sampler).validate(settings).score;
    const auto beaten =
        std::ranges::find_if(tried, [&](const Candidate& c) { return beats(score, c.score); });
    tried.insert(beaten, {settings, score});
  };
  const auto vary = [&]<class T>(const std::optional<T>& fixed, T WienerSettings::* setting,
                                 std::initializer_list<T> values) {
    if (fixed) return;
    WienerSettings settings = tried.front().settings;
    for (const T value : values) {
      settings.*setting = value;
      attempt(settings);
    }
  };

  attempt(start);
  vary(options.sampler, &WienerSettings::sampler, {Sampler::qr, Sampler::greedy});
  // Where the samples predict each other this well, other frequencies have nothing to add.
  const bool smooth = tried.front().score < 1e-3;
  for (int round = 0; round < (smooth ? 1 : 2); ++round) {
    if (!smooth)
      vary(options.pooling, &WienerSettings::pooling, {0.0, 0.003, 0.03, 0.1, 0.3, 0.6, 0.85});
    if (smooth) vary(options.shrinkage, &WienerSettings::shrinkage, {1e-7, 1e-5, 1e-3});
    if (!smooth) vary(options.shrinkage, &WienerSettings::shrinkage, {0.0, 0.01, 0.1, 0.3, 0.6});
    vary(options.centre, &WienerSettings::centre, {true, false});
    if (!smooth) {
      vary(options.sampler, &WienerSettings::sampler,
           {Sampler::qr, Sampler::greedy, Sampler::greedy_centred, Sampler::variance});
    }
  }
  return tried;
}

/// With about as many sensors as samples, a regression without shrinkage fits the samples' noise
/// and can be worse than their mean. Elsewhere the plain estimator stays.
double needed_shrinkage(WienerEstimator& estimator, WienerSettings settings, Index samples) {
  // A few samples can hide the danger, so there the plain estimator must prove itself.
  const double clear_gain = samples < few_samples ? 0.5 : 1.25;
  double needed = settings.shrinkage;
  double least = estimator.validate(settings).score / clear_gain;
  for (const double shrinkage : {0.3, 0.1, 0.01}) {
    settings.shrinkage = shrinkage;
    const double score = estimator.validate(settings).score;
    if (!beats(score, least)) continue;
    least = score;
    needed = shrinkage;
  }
  return needed;
}

}  // namespace

ModelData fit_wiener(const Basis& basis, const FitOptions& options, const Resources& resources) {
  const Stopwatch clock;
  const Index samples = basis.shape.samples;
  const bool automatic = options.method == Method::automatic;
  const bool guess = automatic && samples < few_samples;
  const WienerSettings usual = guess ? WienerSettings{Sampler::variance, true, 0.5, 0.02}
                                     : WienerSettings{Sampler::greedy, true, 0, 0};
  WienerSettings settings{
      options.sampler.value_or(usual.sampler), options.centre.value_or(usual.centre),
      options.pooling.value_or(usual.pooling), options.shrinkage.value_or(usual.shrinkage)};

  Estimators estimators(basis, options, resources);
  std::vector<Candidate> candidates;
  if (automatic && !guess) {
    candidates = search(estimators, options, settings);
    settings = candidates.front().settings;
  } else if (!automatic && !options.shrinkage && options.noise == 0 && samples > 1) {
    settings.shrinkage = needed_shrinkage(estimators.of(settings.sampler), settings, samples);
  }
  ModelData model = estimators.of(settings.sampler).build(settings);

  ModelSummary& summary = model.summary;
  summary.candidates = std::move(candidates);
  summary.warnings = estimators.warnings[settings.sampler];
  if (guess) {
    summary.warnings.push_back(fmt::format(
        "too few samples to validate ({}, and {} are needed); using t-wiener with "
        "sampler {}, pooling {} and shrinkage {}",
        samples, few_samples, name_of(settings.sampler), settings.pooling, settings.shrinkage));
  }
  if (options.noise > 0 && samples < few_samples) {
    summary.warnings.emplace_back(
        samples == 1
            ? "one sample cannot show how samples differ, so the expected error may be far too low"
            : "with so few samples the expected error is only a rough guess");
  }
  summary.seconds.sensors = estimators.placing_seconds;
  summary.seconds.estimator = clock.seconds() - estimators.placing_seconds;
  return model;
}

}  // namespace tqdeim
