#include "method/selection/candidates.hpp"

#include "core/failure.hpp"
#include "method/calibration/calibration.hpp"
#include "method/selection/held_out.hpp"

namespace tqdeim::selection {
namespace {

// A single record has no samples to combine or to align.
bool has_samples(Shape whole) { return whole.samples > 1; }
bool has_periods(Shape whole) { return has_samples(whole) && whole.times > 1; }
// A trial pays only where the fits that it may save take seconds. That of t-wiener has a narrow
// margin, which needs five samples in a fold.
bool has_many_samples(Shape whole) { return is_large(whole) && whole.samples >= 5 * most_folds; }
bool has_many_instants(Shape whole) {
  return is_large(whole) && has_samples(whole) &&
         whole.samples * whole.times > 4 * instants_of_a_trial;
}

std::vector<Candidate> candidates_of_best(Shape whole, const Clock& clock, bool forecasts) {
  // Days of another kind break a model that relies on the clock, and less than a week cannot show
  // them all. On the speeds of docs/methods.md the clock gains a few percent on weekdays, and loses
  // a third on a weekend that it has not seen. Without dates, 12 steps or fewer are hardly a day.
  const bool may_be_days = clock.calendar == Calendar::none
                               ? whole.times > 12
                               : clock.step * to_double(whole.times) <= 86400;
  // A forecast of half an hour there gains 6 % from the clock, which the field's error does not
  // show.
  const double for_robustness = forecasts ? 1 : may_be_days && whole.samples < 7 ? 1.08 : 1.02;
  using enum BasisKind;
  using enum Method;
  const std::string at_wiener = "window at t-wiener's sensors";
  const std::string at_network = "window at network's sensors";
  const std::string trial = "network in a short trial";
  // On the problems of docs/paper.md, a brief window has up to twice the error of a whole one. It
  // is worth a trial only beside a leader as accurate as simulations allow, and a brief network
  // only beside one that it could beat.
  // clang-format off
  return {
      {.name = "window in a short trial", .method = window, .basis = patterns,
       .suits = has_many_instants, .is_trial = true, .hopeless = 2.2, .worthwhile = {0, 0.01}},
      {.name = "window", .method = window, .basis = patterns},
      {.name = "window without a period", .method = window, .basis = patterns, .centre = false,
       .patience = Patience::none, .allowance = for_robustness, .suits = has_periods},
      {.name = at_wiener, .method = window, .basis = patterns, .sensors_of = "t-wiener",
       .suits = has_samples},
      {.name = "t-coupled", .method = t_coupled, .basis = centred_slices, .suits = has_samples},
      {.name = "t-wiener in a short trial", .method = automatic, .basis = centred_slices,
       .centre = true, .suits = has_many_samples, .is_trial = true, .hopeless = 1.2},
      {.name = "t-wiener", .method = automatic, .basis = centred_slices, .centre = true,
       .suits = has_samples},
      {.name = "blend of window and t-wiener", .parts = {"t-wiener", at_wiener}, .suits = has_samples},
      {.name = trial, .method = network, .basis = patterns, .sensors_of = "window", .is_trial = true,
       .worthwhile = {0.003, HUGE_VAL}},
      {.name = "network", .method = network, .basis = patterns, .patience = Patience::little,
       .after = trial},
      {.name = at_network, .method = window, .basis = patterns, .sensors_of = "network",
       .patience = Patience::little, .after = trial},
      {.name = "blend of window and network", .parts = {"network", at_network}, .after = trial}};
  // clang-format on
}

}  // namespace

Lineup::Lineup(const FitOptions& options, Shape whole, const Labels& labels)
    : options_(options), whole_(whole), labels_(labels) {
  if (const MethodRow& row = row_of(options.method); row.recipe) {
    candidates_ = {{row.name, row.method, row.recipe->basis}};
    const Index most = row.recipe->most_modes(least_kept(whole));
    if (!options.target_error && row.recipe->interpolates() && options.modes > most && most > 0) {
      refuse(option("validate"),
             fmt::format("a fold keeps too few samples for {}", counted(options.modes, "mode")),
             "pass at most " + option("modes", most));
    }
    return;
  }
  const Index kept = std::max<Index>(least_kept(whole).samples, 1);
  const auto is_absent = [&](const std::string& name) {
    return std::ranges::count(candidates_, name, &Candidate::name) == 0;
  };
  // Live fields and forecasts must not see the future, and the pieces of runs are not aligned in
  // time.
  const auto is_left_out = [&](const Candidate& each) {
    if (!options.live && options.ahead.empty() && labels.lengths.empty()) return false;
    return each.basis != BasisKind::patterns || (each.centre && !labels.lengths.empty()) ||
           (!each.sensors_of.empty() && is_absent(each.sensors_of));
  };
  for (const Candidate& each : candidates_of_best(whole, labels.clock, !options.ahead.empty())) {
    if (!each.suits(whole) || (each.parts.empty() && kept < recipe_of(each.method).least_samples))
      continue;
    if (std::ranges::any_of(each.parts, is_absent)) continue;
    if (each.parts.empty() && is_left_out(each)) continue;
    candidates_.push_back(each);
  }
}

const Candidate& Lineup::named(const std::string& name) const {
  return *std::ranges::find(candidates_, name, &Candidate::name);
}

std::set<BasisKind> Lineup::bases() const {
  std::set<BasisKind> kinds;
  for (const Candidate& each : candidates_) {
    if (each.parts.empty()) kinds.insert(each.basis);
  }
  return kinds;
}

FitOptions Lineup::options_of(const Candidate& candidate, Index sensors, Shape part) const {
  FitOptions options = options_;
  options.method = candidate.method;
  if (candidate.centre) options.centre = candidate.centre;
  // The blocks of a record are no periods.
  if (candidate.basis == BasisKind::patterns && whole_.samples == 1) options.centre = false;
  options.target_error.reset();
  options.sensors = sensors;
  if (options.tolerance > 0) return options;
  const Recipe& recipe = recipe_of(options.method);
  // Interpolation changes its nature with the number of modes, so the folds' limit holds for all.
  const Index most = recipe.most_modes(recipe.interpolates() ? least_kept(whole_) : part);
  const Index channels = probe_for(options, labels_, whole_.space).channels(sensors);
  options.modes = std::min(std::max<Index>(most, 1),
                           options.modes > 0 ? options.modes : recipe.modes_for(channels, most));
  return options;
}

Knots Lineup::knots_of(const Candidate& candidate) const {
  if (!candidate.parts.empty()) return knots_of(named(candidate.parts[0]));
  const bool aligned = candidate.basis == BasisKind::patterns
                           ? candidate.centre.value_or(options_.centre.value_or(true))
                           : has_slices(candidate.basis);
  return {shows_a_period(whole_) && labels_.lengths.empty() && aligned ? whole_.times : 0};
}

BasisRequest Lineup::request_of(BasisKind kind, Index sensors, Shape part) const {
  std::vector<FitOptions> fits;
  for (const Candidate& each : candidates_) {
    if (each.parts.empty() && each.basis == kind) fits.push_back(options_of(each, sensors, part));
  }
  BasisRequest request = shared_request(kind, fits, part, labels_);
  // A blend needs the same rows of its two parts.
  request.own_rows = candidates_.size() > 1;
  // Turning the slices from fold to fold costs the square of the samples, so those must be few.
  if (whole_.samples > 1 && 8 * whole_.samples <= whole_.space && options_.tolerance == 0 &&
      std::ranges::any_of(bases(), has_slices))
    request.kept_samples = whole_.samples;
  // The fold that is held out may be reconstructed by two models at once.
  request.evaluated = whole_.samples == 1 ? 1 / to_double(part.samples == 1 ? most_folds : 1)
                                          : to_double(2 * ceil_div(whole_.samples, most_folds));
  // The survey of the data; the residuals of each candidate and of a fold, or else the calibration;
  // and the parts of blends that wait for this decomposition.
  auto [residuals, of_a_row] = Residuals::bytes(whole_);
  residuals *= to_double(most_folds) / to_double(enough_folds(whole_));
  const auto [calibration, at_a_row] =
      calibration_bytes(whole_, std::max<Index>(request.sensors, 1));
  const double leads = to_double(std::ssize(leads_of(options_)));
  const bool blends = !candidates_.back().parts.empty();
  const double held = to_double(std::ssize(candidates_) + (candidates_.size() > 1 ? 3 : 2)) +
                      leads * (blends ? 3 : 1);
  // Beside the forecasts there is the model of the field, and each can be a blend.
  for (double* bytes : {&request.beside, &request.beside_each_row})
    *bytes *= leads > 0 ? (blends ? 2 : 1) * (leads + 1) / leads : 1;
  request.beside += std::max(held * residuals, (1 + leads) * residuals + calibration);
  request.beside_each_row +=
      sizeof(linalg::Spread) + std::max(held * of_a_row, (1 + leads) * (of_a_row + at_a_row));
  // One blend is judged before the first part of the next is fitted. Further members of a network
  // have room in what the window beside it is planned with and does not use.
  std::pair<double, double> waiting{};
  for (const Candidate& blend : candidates_) {
    if (blend.parts.empty()) continue;
    const Candidate& first = named(blend.parts[0]);
    if (first.basis >= kind && named(blend.parts[1]).basis != kind) continue;
    const auto [all, each] =
        model_bytes_of(options_of(first, std::max<Index>(sensors, 1), part), part, labels_, 1);
    waiting = {std::max(waiting.first, all + model_overhead(part) + request.label_bytes),
               std::max(waiting.second, each)};
  }
  request.beside += waiting.first;
  request.beside_each_row += waiting.second;
  return request;
}

Index Lineup::first_count() const {
  if (!options_.target_error) return options_.sensors;
  const Index channels = recipe_of(candidates_[0].method).least_sensors(options_.modes);
  return std::max(std::ssize(options_.keep),
                  probe_for(options_, labels_, whole_.space).sensors_for(channels));
}

}  // namespace tqdeim::selection
