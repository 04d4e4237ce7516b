#include "method/selection/selection.hpp"

#include <cmath>
#include <ranges>

#include "core/clock.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/stopwatch.hpp"
#include "method/selection/contest.hpp"
#include "method/sensing/rules.hpp"

namespace tqdeim::selection {
namespace {

/// Finds the fewest sensors that meet a target: it doubles their count, and then halves the range.
class CountSearch {
 public:
  CountSearch(Contest& contest, const FitOptions& options, const Labels& labels)
      : contest_(contest),
        target_(*options.target_error),
        labels_(labels),
        first_(contest.lineup().first_count()),
        limited_(options.budget > 0 || !options.quota.empty() || !options.min_distance.empty()) {}

  Verdict run() {
    Index too_few = first_ - 1;
    Index enough = first_;
    while (!suffices(enough)) {
      too_few = enough;
      enough = next_count(enough);
    }
    while (enough - too_few > 1) {
      const Index count = between(too_few, enough);
      (suffices(count) ? enough : too_few) = count;
    }
    Verdict verdict = tried_.at(enough);
    verdict.residuals = std::move(residuals_);
    for (const auto& [count, each] : tried_)
      verdict.validation.curve.push_back(each.validation.chosen);
    return verdict;
  }

 private:
  [[nodiscard]] double error_at(Index count) const {
    const Trial& trial = tried_.at(count).validation.chosen;
    return target_.relative ? trial.relative_error : trial.rms_error;
  }

  bool suffices(Index count) {
    try {
      tried_.emplace(count, contest_.judge(count));
    } catch (const Error& error) {
      if (error.code() != Error::Code::over_budget || tried_.empty()) throw;
      give_up(fmt::format("{} need more ", counted(count, "sensor")) + option("memory"));
    }
    Residuals own = std::exchange(tried_.at(count).residuals, {});
    if (!(error_at(count) <= target_.error)) return false;
    residuals_ = std::move(own);
    return true;
  }

  [[nodiscard]] Index next_count(Index count) const {
    if (count >= Rules::most_sensors) give_up(fmt::format("the search ends at {} sensors", count));
    if (count >= contest_.open_places())
      give_up(limited_ ? "the limits leave no room for more sensors"
                       : "every allowed place has a sensor");
    // A few sensors can tell nothing where more tell much, so small counts end no search.
    const auto least_up_to = [&](Index limit) {
      double least = HUGE_VAL;
      for (const auto& [each, verdict] : tried_)
        least = each <= limit ? std::min(least, error_at(each)) : least;
      return least;
    };
    if (count >= 16 && least_up_to(count) > 0.97 * least_up_to(count / 4))
      give_up("more sensors no longer lower the error");
    return std::min(2 * count, contest_.open_places());
  }

  /// Where a power law through both ends meets the target, but in the middle half of the range.
  [[nodiscard]] Index between(Index too_few, Index enough) const {
    const double share = std::log(error_at(too_few) / target_.error) /
                         std::log(error_at(too_few) / std::max(error_at(enough), 1e-300));
    const double guess =
        to_double(too_few) * std::pow(to_double(enough) / to_double(too_few), share);
    const Index margin = ceil_div(enough - too_few, 4);
    return std::clamp(std::isfinite(guess) ? static_cast<Index>(std::ceil(guess)) : enough,
                      too_few + margin, enough - margin);
  }

  [[nodiscard]] std::string text_of(double error) const {
    if (target_.relative) return fmt::format("{:.3g} %", 100 * error);
    const std::string unit = labels_.variables.size() == 1 ? labels_.variables[0].units : "";
    return fmt::format("{:.3g}{}{}", error, unit.empty() ? "" : " ", unit);
  }

  [[noreturn]] void give_up(const Message& why) const {
    Index best = first_;
    std::vector<std::string> curve;
    for (const auto& [count, verdict] : tried_) {
      if (error_at(count) < 0.99 * error_at(best)) best = count;
      curve.push_back(fmt::format("{}: {}", count, text_of(error_at(count))));
    }
    refuse(option("target_error"),
           fmt::format("{} is out of reach, as ", text_of(target_.error)) + why +
               fmt::format("; the best reachable error is {}, with {} ({})",
                           text_of(error_at(best)), counted(best, "sensor"), join(curve)),
           "raise the target, or give more training data");
  }

  Contest& contest_;
  ErrorTarget target_;
  const Labels& labels_;
  Index first_;
  bool limited_;
  std::map<Index, Verdict> tried_;
  Residuals residuals_;  ///< of the last count that sufficed, which is the least
};

std::vector<Message> warnings_of(const ModelSummary& summary, const FitOptions& options,
                                 const Labels& labels) {
  const Validation& validation = summary.validation.value();
  std::vector<Message> warnings;
  for (std::size_t i = 0; i < summary.ahead.size(); ++i) {
    if (!(summary.forecast_errors[i] > *validation.rms_baseline)) continue;
    warnings.emplace_back(fmt::format(
        "{} ahead, the validated error of {:.3g} exceeds the {:.3g} of the usual sample, so the "
        "readings tell little of what comes then",
        counted(summary.ahead[i], "step"), summary.forecast_errors[i], *validation.rms_baseline));
    break;
  }
  if (validation.chosen.rms_error > *validation.rms_baseline) {
    warnings.emplace_back(fmt::format(
        "the validated error of {:.3g} exceeds the {:.3g} of the usual sample, so the sensors "
        "tell little about new data; more training data may help",
        validation.chosen.rms_error, *validation.rms_baseline));
  }
  const Trial& chosen = validation.chosen;
  if (options.target_error && options.target_error->relative && count_variables(labels) == 1 &&
      chosen.rms_error > 10 * chosen.relative_error * validation.rms_variation) {
    warnings.push_back(option("target_error", name_of(*options.target_error)) +
                       " is a share of values whose mean is far above their variation, as in "
                       "Kelvin; an RMS in the data's unit says more");
  }
  const bool mixed = std::ranges::any_of(labels.variables, [&](const Quantity& each) {
    return !same_units(each.units, labels.variables[0].units);
  });
  if (mixed && options.target_error && !options.target_error->relative) {
    warnings.push_back(
        option("target_error") +
        " is an RMS over variables of different units; a target in % counts them alike");
  }
  return warnings;
}

}  // namespace

BasisRequest request_for_all(std::span<const FitOptions> fits, Shape shape, const Labels& labels) {
  std::vector<BasisRequest> all;
  for (const FitOptions& fit : fits) {
    const Lineup lineup(fit, shape, labels);
    const std::set<BasisKind> kinds = lineup.bases();
    for (const BasisKind kind : kinds | std::views::reverse) {
      all.push_back(lineup.request_of(kind, lineup.first_count(), shape));
      if (all.size() > 1) all.back().weights = std::vector<double>();
    }
  }
  BasisRequest first = std::move(all.front());
  all.erase(all.begin());
  first.later = std::move(all);
  return first;
}

Draft select(const Communicator& comm, std::shared_ptr<PreparedSource> data,
             const FitOptions& options, const Resources& resources) {
  const Stopwatch clock;
  const Labels& labels = data->labels();
  Contest contest(comm, std::move(data), options, resources);
  Verdict verdict = options.target_error ? CountSearch(contest, options, labels).run()
                                         : contest.judge(options.sensors);
  const double validating = clock.seconds();
  Draft draft = contest.fit(verdict);
  ModelData& model = draft.model;
  ModelSummary& summary = model.summary;
  if (summary.method != options.method) {
    // It was judged on whole samples, and goes on to get such.
    if (shows_a_period(summary.shape) && labels.lengths.empty()) model.labels.clock = labels.clock;
    summary.candidates.clear();
  }
  summary.method = options.method;
  summary.validated_rms_error = verdict.validation.chosen.rms_error;
  summary.validation = verdict.validation;
  summary.validation->chosen.sensors = std::ssize(summary.sensors);
  FitSeconds& seconds = summary.seconds;
  std::vector<Residuals> residuals = contest.forecast(draft, verdict);
  residuals.insert(residuals.begin(), std::move(verdict.residuals));
  const double fitted = clock.seconds();
  // A blend has had two fits, and forecasts have their own.
  seconds.estimator = fitted - validating - seconds.read - seconds.svd - seconds.sensors;
  contest.calibrate(draft, *verdict.winner, std::move(residuals));
  seconds.calibration = clock.seconds() - fitted;
  seconds.validation = validating;
  append(model.warnings, warnings_of(summary, options, labels));
  // A few, such as days without any data, hardly move the error.
  if (10 * contest.repeats() > summary.shape.samples) {
    model.warnings.push_back(
        fmt::format("{} of the {} samples equal an earlier one, so the folds have seen each other "
                    "and the validated error is too low; ",
                    contest.repeats(), summary.shape.samples) +
        option("samples") + " can leave them out");
  }
  return draft;
}

}  // namespace tqdeim::selection
