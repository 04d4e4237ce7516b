#include <array>
#include <cmath>
#include <map>

#include "core/failure.hpp"
#include "method/estimators/search.hpp"
#include "method/estimators/wiener/regression.hpp"
#include "method/estimators/wiener/wiener.hpp"
#include "method/samplers/placement.hpp"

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

/// A regression for each sampler, whose sensors are placed when first asked for.
class Regressions {
 public:
  explicit Regressions(const Training& training) : training_(training) {}

  WienerRegression& of(Sampler sampler) {
    if (!made_.contains(sampler)) {
      sensors[sampler] = place_with_sampler(training_, sampler, warnings[sampler]);
      made_.try_emplace(sampler, training_.basis, training_.options,
                        training_.probe.rows_of(sensors[sampler]), training_.resources);
    }
    return made_.at(sampler);
  }

  std::map<Sampler, std::vector<Index>> sensors;
  std::map<Sampler, std::vector<Message>> warnings;

 private:
  const Training& training_;
  std::map<Sampler, WienerRegression> made_;
};

/// Varies one setting at a time around the best so far, except those that the user has fixed.
/// Returns every candidate, the best first.
std::vector<Candidate> search(Regressions& regressions, const FitOptions& options,
                              WienerSettings start) {
  std::vector<Candidate> tried;
  const auto attempt = [&](const WienerSettings& settings) {
    if (std::ranges::find(tried, settings, &Candidate::settings) != tried.end()) return;
    const double score = regressions.of(settings.sampler).validate(settings).score;
    const auto beaten =
        std::ranges::find_if(tried, [&](const Candidate& c) { return beats(score, c.score); });
    tried.insert(beaten, {settings, score});
  };
  const auto vary = [&]<class T>(const std::optional<T>& fixed, T WienerSettings::* setting,
                                 const auto& values) {
    if (fixed) return;
    WienerSettings settings = tried.front().settings;
    for (const T value : values) {
      settings.*setting = value;
      attempt(settings);
    }
  };

  attempt(start);
  vary(options.sampler, &WienerSettings::sampler, std::array{Sampler::qr, Sampler::greedy});
  if (tried.front().score < smooth_score) {
    vary(options.shrinkage, &WienerSettings::shrinkage, faint_shrinkages);
    vary(options.centre, &WienerSettings::centre, std::array{true, false});
    return tried;
  }
  // The best sampler depends on the other settings, and they on it, so there is a second round.
  for (int round = 0; round < 2; ++round) {
    vary(options.pooling, &WienerSettings::pooling, poolings);
    vary(options.shrinkage, &WienerSettings::shrinkage, shrinkages);
    vary(options.centre, &WienerSettings::centre, std::array{true, false});
    vary(options.sampler, &WienerSettings::sampler,
         std::array{Sampler::qr, Sampler::greedy, Sampler::greedy_centred, Sampler::variance});
  }
  return tried;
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

}  // namespace

std::vector<Index> place_with_sampler(const Training& training, Sampler sampler,
                                      std::vector<Message>& warnings) {
  const auto& [basis, options, probe, resources, seen, handed_over] = training;
  const Index channels = options.sensors * probe.size();
  Placement placement(basis, options, probe);
  if (sampler == Sampler::qr || sampler == Sampler::variance) {
    const Index modes = std::min(options.modes, channels);
    if (sampler == Sampler::qr) {
      place_by_pivoted_qr(basis, modes, placement, warnings);
    } else {
      place_by_variance(basis, options.modes, options.noise, placement, resources);
    }
    place_for_conditioning(basis, modes, placement, resources);
    return placement.sensors();
  }
  // Once there are as many sensors as samples, exact readings would leave nothing to explain. So
  // each place then has 5 % of variation of its own; before, just enough to stay above rounding.
  const double doubt = channels + 1 >= basis.shape.samples ? 0.05 : 1e-10;
  std::vector<Matrix> factors;
  std::vector<double> own;
  for (SliceMoments& slice : moments_of(basis, options.modes, sampler == Sampler::greedy_centred)) {
    factors.push_back(std::move(slice.deviations));
    own.push_back((std::pow(doubt * slice.spread, 2) + slice.tail) / to_double(basis.shape.space));
  }
  place_greedily(basis, std::move(factors), own, options.noise, placement, resources);
  return placement.sensors();
}

std::vector<Index> sensors_by_sampler(const Training& training, ModelData& model) {
  return place_with_sampler(training, given_or(training.options, {}).sampler, model.warnings);
}

std::vector<Index> sensors_by_validation(const Training& training, ModelData& model) {
  const auto& [basis, options, probe, resources, seen, handed_over] = training;
  const bool guess = basis.shape.samples < few_samples;
  Regressions regressions(training);
  if (!guess) model.summary.candidates = search(regressions, options, given_or(options, {}));
  const WienerSettings settings =
      guess ? given_or(options, for_few_samples) : model.summary.candidates.front().settings;
  model.summary.wiener = settings;
  handed_over.emplace<WienerRegression>(std::move(regressions.of(settings.sampler)));
  model.warnings = regressions.warnings[settings.sampler];
  if (guess) {
    model.warnings.push_back(
        fmt::format("too few samples to validate ({}, and {} are needed); using t-wiener with "
                    "sampler {}, pooling {} and shrinkage {}",
                    basis.shape.samples, few_samples, name_of(settings.sampler), settings.pooling,
                    settings.shrinkage) +
        (basis.shape.samples == 1 ? ". A long record is cut into samples by " + option("period") +
                                        ", and taken as it is by " + option("method", "best")
                                  : Message()));
  }
  return regressions.sensors[settings.sampler];
}

void Wiener::fit(const Training& training, ModelData& model) const {
  const auto& [basis, options, probe, resources, seen, handed_over] = training;
  const Index samples = basis.shape.samples;
  auto& regression = handed_over.has_value()
                         ? std::any_cast<WienerRegression&>(handed_over)
                         : handed_over.emplace<WienerRegression>(
                               basis, options, channel_rows(model.summary), resources);
  WienerSettings settings = model.summary.wiener.value_or(given_or(options, {}));
  if (!model.summary.wiener && !options.shrinkage && options.noise == 0 && samples > 1)
    settings.shrinkage = needed_shrinkage(regression, settings, samples);
  regression.build(settings, model);
  model.summary.wiener = settings;
  if (options.noise > 0 && samples < few_samples) {
    model.warnings.emplace_back(
        samples == 1
            ? "one sample cannot show how samples differ, so the expected error may be far too low"
            : "with so few samples the expected error is only a rough guess");
  }
}

}  // namespace tqdeim
