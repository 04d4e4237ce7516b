#include "method/selection/standings.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "linalg/statistics.hpp"

// The score is the RMS error of the scaled values, in which weights count and units do not.
//
// The squared error of a blend is a parabola in the share s of its second part. With A and B those
// of the parts, and M that of their plain mean, it is
//
//   (1 - s)^2 A + s^2 B + s (1 - s) (4 M - A - B).
//
// So three sums give the errors of every share, and the best share, with no further reconstruction.
namespace tqdeim::selection {
namespace {

/// A later candidate must be this much better. Less is within what other folds would give, and the
/// earlier ones are simpler or work live.
constexpr double clear_lead = 1.005;

Errors::Sample sum_of(const Errors& errors) {
  Errors::Sample sum;
  for (const Errors::Sample& each : errors.samples)
    sum = {sum.count + each.count, 0, sum.error + each.error};
  return sum;
}

double score_of(const Errors& errors) {
  // Errors at rounding level tie.
  constexpr double rounding = 1e-13;
  const Errors::Sample sum = sum_of(errors);
  if (std::isnan(sum.error) || sum.count == 0) return INFINITY;
  return std::sqrt(sum.error / std::max(sum.count, 1.0)) + rounding;
}

/// The mean of `value` over the samples for which it is a number.
double mean_over(const Errors& errors, double (*value)(const Errors::Sample&)) {
  double sum = 0;
  double counted = 0;
  for (const Errors::Sample& sample : errors.samples) {
    if (std::isnan(value(sample))) continue;
    sum += value(sample);
    ++counted;
  }
  return sum / std::max(counted, 1.0);
}

double logarithm_of(const Errors::Sample& sample) {
  return std::log(sample.error / sample.count + 1e-26) / 2;
}

/// The geometric mean of the samples' scores, which a few bad samples do not move.
double typical_score_of(const Errors& errors) { return std::exp(mean_over(errors, logarithm_of)); }

/// How many times the error of `other` that of `one` surely is, for a typical sample: the lower end
/// of about a 99 % interval for the mean logarithm of their ratio, sample by sample.
double sure_ratio(const Errors& one, const Errors& other) {
  std::vector<double> ratios;
  for (std::size_t j = 0; j < std::min(one.samples.size(), other.samples.size()); ++j) {
    const double ratio = logarithm_of(one.samples[j]) - logarithm_of(other.samples[j]);
    if (std::isfinite(ratio)) ratios.push_back(ratio);
  }
  const double count = to_double(std::ssize(ratios));
  if (count < 3) return 0;
  const linalg::Spread spread = linalg::spread_of(ratios, false);
  // Within 8 % of Student's quantile, from three samples on.
  const double quantile = 2.33 + 4.3 / (count - 2);
  return std::exp(spread.mean.real() - quantile * spread.norm / std::sqrt(count * (count - 1)));
}

/// As evaluate has it.
double relative_error_of(const Errors& errors) {
  return mean_over(errors, [](const Errors::Sample& sample) {
    return sample.norm > 0 ? std::sqrt(sample.error / sample.norm) : NAN;
  });
}

/// Rounded, so that the number of ranks does not change it.
double best_share(double a, double b, double mean) {
  const double curvature = 2 * (a + b) - 4 * mean;
  if (!(curvature > 1e-12 * (a + b))) return 0;
  return std::round(20 * std::clamp((a - b + curvature) / (2 * curvature), 0.0, 1.0)) / 20;
}

Errors mixed(const Errors& first, const Errors& second, Errors mean, double s) {
  for (std::size_t i = 0; i < mean.variables.size(); ++i) {
    const double a = first.variables[i].error;
    const double b = second.variables[i].error;
    const double unit = std::max({a, b, 1e-300});
    double& m = mean.variables[i].error;
    m = unit *
        std::sqrt(blend_square(std::norm(a / unit), std::norm(b / unit), std::norm(m / unit), s));
  }
  for (std::size_t j = 0; j < mean.samples.size(); ++j) {
    double& m = mean.samples[j].error;
    m = blend_square(first.samples[j].error, second.samples[j].error, m, s);
  }
  return mean;
}

std::string ratio_text(double ratio) {
  if (ratio < clear_lead) return "about as much";
  return ratio < 2 ? fmt::format("{:.2g} % more", 100 * (ratio - 1))
                   : fmt::format("{:.{}f} times as much", ratio, ratio < 10 ? 1 : 0);
}

}  // namespace

Standings::Standings(std::span<const Candidate> candidates) {
  for (const Candidate& each : candidates) entries_.push_back({&each, each.after.empty()});
}

Standings::Standings(std::span<const Candidate> candidates, const Candidate& only) {
  for (const Candidate& each : candidates) {
    if (&each == &only || std::ranges::count(only.parts, each.name) > 0)
      entries_.push_back({&each});
  }
}

bool Standings::awaits(const Candidate& candidate, Index fold) const {
  const Entry& own = *std::ranges::find(entries_, &candidate, &Entry::candidate);
  if (candidate.is_trial) {
    const double least = score_of(leader().errors);
    if (least < candidate.worthwhile.first || least > candidate.worthwhile.second) return false;
  }
  return own.running && own.folds <= fold;
}

Standings::Entry& Standings::entry(const std::string& name) {
  return *std::ranges::find(entries_, name, [](const Entry& each) { return each.candidate->name; });
}

void Standings::add(const Candidate& candidate, std::vector<HeldOut> found) {
  Entry& own = entry(candidate.name);
  ++own.folds;
  own.residuals.append(std::move(found.back().residuals));
  if (candidate.parts.empty()) {
    own.errors.append(found[0].errors);
    if (own.folds == 1) strike_out_variants(own);
    return;
  }
  for (const Index i : {0, 1}) {
    // Another blend may have had the same part.
    Entry& part = entry(candidate.parts[i]);
    if (std::exchange(part.folds, own.folds) == own.folds) continue;
    part.errors.append(found[i].errors);
    part.residuals.append(std::move(found[i].residuals));
  }
  const Errors& first = entry(candidate.parts[0]).errors;
  const Errors& second = entry(candidate.parts[1]).errors;
  own.of_mean.append(found[2].errors);
  own.share = best_share(sum_of(first).error, sum_of(second).error, sum_of(own.of_mean).error);
  own.errors = mixed(first, second, own.of_mean, own.share);
}

const Standings::Entry& Standings::leader() const {
  return *std::ranges::min_element(entries_, {}, [](const Entry& each) {
    return std::pair(!each.running || each.folds == 0, score_of(each.errors));
  });
}

const Standings::Entry& Standings::winner() const {
  const double least = score_of(leader().errors);
  auto found = std::ranges::find_if(entries_, [&](const Entry& each) {
    return each.running && each.candidate->allowance > 1 &&
           score_of(each.errors) <= each.candidate->allowance * least;
  });
  if (found != entries_.end()) return *found;
  found = std::ranges::find_if(entries_, [&](const Entry& each) {
    return each.running && score_of(each.errors) <= clear_lead * least;
  });
  return found == entries_.end() ? leader() : *found;
}

// One bad sample must not decide, so the typical error has to be behind too.
bool Standings::is_behind_by(double factor, const Entry& one, const Entry& other) {
  return score_of(one.errors) > factor * score_of(other.errors) &&
         typical_score_of(one.errors) > factor * typical_score_of(other.errors);
}

// On measurements the methods stay within a factor of 1.6, and on simulations they differ by powers
// of ten.
bool Standings::is_far_behind(const Entry& one, const Entry& other) {
  const bool first_fold = other.folds == 1;
  const Patience patience = one.candidate->patience;
  if (patience == Patience::none)
    return score_of(one.errors) > clear_lead * one.candidate->allowance * score_of(other.errors);
  const double far = patience == Patience::little ? (first_fold ? 1.1 : 1) : (first_fold ? 3 : 2);
  return is_behind_by(far, one, other);
}

// The margins are for what the samples of a fold cannot show: that another fold has other sensors.
// On simulations, which leave less than a twentieth of the variation, a few samples at the edge of
// a sweep can still turn the order round. That is worth waiting for, unless a fold is `costly`.
bool Standings::is_surely_behind(const Entry& one, const Entry& other, bool costly) {
  const double margin = (other.folds == 1   ? 1.1
                         : other.folds == 2 ? 1.05
                                            : 1.02) *
                        one.candidate->allowance;
  return (costly || score_of(other.errors) > 0.05) &&
         score_of(one.errors) > margin * score_of(other.errors) &&
         sure_ratio(one.errors, other.errors) > margin;
}

// If the trial or the first candidate of a method is far behind at once, its others are not worth a
// fit.
void Standings::strike_out_variants(const Entry& judged) {
  const Candidate& own = *judged.candidate;
  const auto is_alike = [&](const Entry& each) {
    return each.candidate->parts.empty() && each.candidate->method == own.method &&
           !each.candidate->is_trial;
  };
  const Entry& first = leader();
  if (own.is_trial
          ? !is_behind_by(own.hopeless, judged, first)
          : &*std::ranges::find_if(entries_, is_alike) != &judged || !is_far_behind(judged, first))
    return;
  for (Entry& variant : entries_) {
    if (variant.folds > 0 || !is_alike(variant)) continue;
    for (Entry& each : entries_)
      each.running &= &each != &variant && !each.candidate->needs(*variant.candidate);
  }
}

bool Standings::end_trials() {
  // On measurements a fully trained network gains 5 % at most, and where it is needed, a brief one
  // already gains a third.
  constexpr double promising = 0.9;
  bool any = false;
  for (Entry& trial : entries_) {
    if (!trial.candidate->is_trial || !std::exchange(trial.running, false)) continue;
    if (trial.folds == 0) continue;
    trial.residuals = {};
    trial.behind = score_of(trial.errors) / score_of(leader().errors);
    // A network gains most where sensors are few. But where they are too few for any method, its
    // error says nothing.
    if (std::isinf(trial.candidate->hopeless) && score_of(leader().errors) < 0.5 &&
        is_behind_by(1.1, trial, leader()))
      failed_.push_back(trial.candidate);
    if (!(trial.behind < promising)) continue;
    for (Entry& each : entries_) {
      if (each.candidate->after != trial.candidate->name) continue;
      each.running = any = true;
      trial.folds = 0;
    }
  }
  return any;
}

void Standings::drop_those_behind(bool costly) {
  const Entry& first = leader();
  const auto is_needed = [&](const Entry& one, bool by_blends) {
    return std::ranges::any_of(entries_, [&](const Entry& other) {
      return other.running && (by_blends || other.candidate->parts.empty()) &&
             other.candidate->needs(*one.candidate);
    });
  };
  // A blend is not worth a fit that is far behind, and that nothing else needs.
  const auto is_burden = [&](const std::string& part) {
    return is_far_behind(entry(part), first) && !is_needed(entry(part), false);
  };
  // Each that goes may free another.
  for (std::size_t round = 0; round < entries_.size(); ++round) {
    for (Entry& each : entries_) {
      if (!each.running || &each == &first || is_needed(each, true)) continue;
      if (!is_far_behind(each, first) && !is_surely_behind(each, first, costly) &&
          std::ranges::none_of(each.candidate->parts, is_burden))
        continue;
      each.running = false;
      each.residuals = {};
      each.behind = score_of(each.errors) / score_of(first.errors);
    }
  }
}

std::string Standings::reason() const {
  const Entry& chosen = winner();
  const double ratio = score_of(chosen.errors) / score_of(leader().errors);
  if (ratio > 1 && chosen.candidate->allowance > 1)
    return fmt::format(
        "its error is {} than the least, and it does not rely on new samples keeping the times of "
        "these",
        ratio < clear_lead ? "hardly more" : ratio_text(ratio));
  if (ratio > 1)
    return "it is within half a percent of the least error, and is simpler or works live";
  const bool alone = count_running() == 1;
  std::map<double, std::string> others;
  for (const Entry& each : entries_) {
    const auto has_followed = [&](const Entry& other) {
      return !other.candidate->is_trial && other.folds > 0 &&
             other.candidate->method == each.candidate->method;
    };
    // A trial speaks for its method only if it has kept that out.
    if (each.candidate->is_trial &&
        (std::isinf(each.candidate->hopeless) || std::ranges::any_of(entries_, has_followed)))
      continue;
    if (&each == &chosen || each.folds == 0 || each.running == alone) continue;
    others.emplace(alone ? each.behind : score_of(each.errors) / score_of(chosen.errors),
                   each.candidate->name);
  }
  if (others.empty() && alone)
    return "the network has shown no clear gain, and the other families do not suit the data or "
           "the options";
  if (others.empty()) return "all have the same error";
  return fmt::format("it has the least error on data that it has not seen; {} has {}{}",
                     others.begin()->second, ratio_text(others.begin()->first),
                     alone ? " on the same folds" : "");
}

bool Standings::has_errors() const { return sum_of(winner().errors).count > 0; }

Verdict Standings::verdict(Index sensors, bool explained) {
  const auto trial = [&](const Entry& each) {
    return Trial{each.candidate->name, sensors, each.folds,
                 each.errors.of_all_variables().rms_error, relative_error_of(each.errors)};
  };
  const Entry& chosen = winner();
  Verdict result{chosen.candidate, chosen.share, {trial(chosen)}};
  result.residuals = std::move(entry(chosen.candidate->name).residuals);
  if (const std::vector<std::string>& parts = chosen.candidate->parts; !parts.empty())
    result.residuals = Residuals::mixed(entry(parts[0]).residuals, entry(parts[1]).residuals,
                                        std::move(result.residuals), chosen.share);
  for (Entry& each : entries_) each.residuals = {};
  if (!explained) return result;
  std::vector<Entry> order = entries_;
  std::erase_if(order, [](const Entry& each) { return each.folds == 0; });
  std::ranges::stable_sort(
      order, {}, [](const Entry& each) { return std::pair(-each.folds, score_of(each.errors)); });
  std::ranges::transform(order, std::back_inserter(result.validation.families), trial);
  result.validation.reason = reason();
  return result;
}

}  // namespace tqdeim::selection
