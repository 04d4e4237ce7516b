#include "method/standings.hpp"

#include <cmath>

#include "core/failure.hpp"

namespace tqdeim {
namespace {

/// A later entrant must be this much better. Less is within what other folds would give, and the
/// earlier ones are simpler or work live.
constexpr double clear_lead = 1.005;

std::string ratio_text(double ratio) {
  if (ratio < clear_lead) return "about as much";
  return ratio < 2 ? fmt::format("{:.2g} % more", 100 * (ratio - 1))
                   : fmt::format("{:.{}f} times as much", ratio, ratio < 10 ? 1 : 0);
}

}  // namespace

Standings::Standings(std::vector<Entrant> entrants, double variation, bool hurry)
    : running_(std::move(entrants)), variation_(variation), hurry_(hurry) {
  for (const Entrant entrant : running_)
    errors_.try_emplace(entrant, variation > 0 ? variation : 1);
}

double Standings::share_of(Entrant entrant) const {
  // Rounded, so that the number of ranks does not change it.
  if (entrant == Entrant::blend) return std::round(20 * errors_.at(entrant).best_share()) / 20;
  return entrant == Entrant::window_at_wiener ? 1 : 0;
}

double Standings::score(Entrant entrant) const {
  return errors_.at(entrant).score(share_of(entrant));
}

Entrant Standings::leader() const {
  return *std::ranges::min_element(running_, {}, [&](Entrant each) { return score(each); });
}

Entrant Standings::winner() const {
  const double least = score(leader());
  const auto found = std::ranges::find_if(
      running_, [&](Entrant each) { return score(each) <= clear_lead * least; });
  return found == running_.end() ? running_[0] : *found;
}

// On measurements the families stay within a factor of 1.6, and on simulations they differ by
// powers of ten. One bad sample must not decide, so the typical error has to be behind too.
bool Standings::is_far_behind(Entrant entrant, Entrant other) const {
  const auto typical = [&](Entrant each) { return errors_.at(each).typical_score(share_of(each)); };
  const bool first_fold = errors_.at(other).folds() == 1;
  const double far = hurry_ ? (first_fold ? 1.1 : 1) : (first_fold ? 3 : 2);
  return score(entrant) > far * score(other) && typical(entrant) > far * typical(other);
}

void Standings::end_window() {
  using enum Entrant;
  if (errors_.at(window).folds() > 1 || !runs(coupled) || !is_far_behind(window, coupled)) return;
  for (const Entrant each : {window_at_wiener, blend}) {
    std::erase(running_, each);
    errors_.erase(each);
  }
}

void Standings::end_fold(bool last) {
  using enum Entrant;
  if (runs(blend)) errors_.at(wiener) = errors_.at(window_at_wiener) = errors_.at(blend);
  if (last) return;
  const Entrant first = leader();
  const auto behind = [&](Entrant each) { return is_far_behind(each, first); };
  // The pair goes as one. With its window far behind, a blend is only t-wiener again.
  const bool pair_behind =
      runs(blend) && (behind(blend) || (behind(window_at_wiener) && first != blend));
  for (const Entrant each : running_) {
    const bool of_pair = each == blend || each == window_at_wiener;
    if (of_pair ? pair_behind : behind(each) && (each != wiener || !runs(blend) || pair_behind))
      dropped_[each] = score(each) / score(first);
  }
  std::erase_if(running_, [&](Entrant each) { return dropped_.contains(each); });
}

std::string Standings::reason(const FitOptions& options) const {
  const Entrant chosen = winner();
  if (errors_.size() == 1)
    return "the data is one record, and the other families need several samples";
  if (chosen != leader() && score(chosen) > score(leader())) {
    return "it is within half a percent of the least error, and is simpler or works live";
  }
  std::map<double, Entrant> others;
  for (const Entrant each : running_) others.emplace(score(each) / score(chosen), each);
  others.erase(others.begin());
  for (const auto& [each, ratio] : others.empty() ? dropped_ : std::map<Entrant, double>())
    others.emplace(ratio, each);
  if (others.empty()) return "all have the same error";
  return fmt::format("it has the least error on data that it has not seen; {} has {}",
                     name_of(others.begin()->second, options), ratio_text(others.begin()->first)) +
         (running_.size() == 1 ? " on the same folds" : "");
}

Verdict Standings::verdict(const FitOptions& options, Index sensors) const {
  const auto trial = [&](Entrant entrant) {
    const HeldOutErrors& errors = errors_.at(entrant);
    return Trial{name_of(entrant, options), sensors, errors.folds(),
                 errors.rms_error(share_of(entrant)), errors.relative_error(share_of(entrant))};
  };
  const Entrant chosen = winner();
  Verdict result{chosen, share_of(chosen), {trial(chosen), variation_}};
  if (options.method != Method::best) return result;
  std::vector<Entrant> order;
  for (const auto& [entrant, errors] : errors_) order.push_back(entrant);
  std::ranges::stable_sort(
      order, {}, [&](Entrant each) { return std::pair(-errors_.at(each).folds(), score(each)); });
  for (const Entrant each : order) result.validation.families.push_back(trial(each));
  result.validation.reason = reason(options);
  return result;
}

}  // namespace tqdeim
