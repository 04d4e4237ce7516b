#include "method/estimators/window/tuning.hpp"

#include <array>
#include <cmath>

#include "core/lists.hpp"
#include "core/threads.hpp"
#include "linalg/real.hpp"
#include "method/basis/instant_folds.hpp"
#include "method/estimators/search.hpp"
#include "parallel/together.hpp"

// Cross-validation of a window's settings, on a few thousand instants and a sketch of their
// amounts. The sums of a setting and a fold serve every ridge. So the ridge is no dimension of the
// search, and the judge fills it in.
//
// On noisy data the score is flat, so a fit that is itself only a fold searches with half the
// folds, instants, centres and sketch, and turns back where the score rises. Nothing passes from
// one fold to another, so that cannot flatter the validated error; on the measurements of
// docs/methods.md it adds about half a percent. On smooth data it could add several times, so there
// it uses all of them, and turns back only at 1.5 times the best score. On noisy data, the winner
// of a comparison only chooses among what its folds have found.
namespace tqdeim {
namespace {

/// A search with fewer centres also has a smaller sketch.
constexpr Index centres_for_each_probe = 10;

/// The first amounts as they are, and in the place of the others what a few random fields see of
/// them. That keeps the size of any error on average, at a fraction of the cost. Random signs would
/// do too, but rounding decides which way a pattern points. Collective.
RealMatrix sketch_of(const Basis& basis, Index probes) {
  const Patterns& patterns = *basis.patterns;
  const Index count = patterns.count();
  if (count <= 3 * probes) return patterns.amounts;
  Index exact = 2 * probes;
  while (exact > 0 && !patterns.can_cut_at(exact)) --exact;
  RealMatrix map(count, exact + probes);
  const Range own = basis.layout().own_rows();
  for (Index i = 0; i < own.size() * probes; ++i) {
    const double value = random_normal(1, own.begin * probes + i) / std::sqrt(to_double(probes));
    for (Index j = exact; j < count; ++j)
      map(j, exact + i % probes) += value * patterns.vectors(i / probes, j);
  }
  basis.layout().comm().sum_each(map.values());
  for (Index j = 0; j < exact; ++j) map(j, j) = 1;
  RealMatrix sketch = linalg::product(patterns.by_part(patterns.amounts), linalg::Op::plain, map,
                                      linalg::Op::plain);
  sketch.reshape(patterns.amounts.rows(), std::ssize(sketch.values()) / patterns.amounts.rows());
  return sketch;
}

class WindowFolds {
 public:
  /// The search for the ridge starts from that of the `first` settings.
  WindowFolds(const Training& training, const WindowRecord& record, const WindowSettings& first,
              Index longest, bool thorough)
      : comm_(training.basis.layout().comm()), resources_(training.resources), best_(first) {
    const std::vector<Index> usable = usable_instants(record, first.period, longest);
    std::vector<Index> steps;
    for (const Index instant : usable) steps.push_back(record.steps[instant]);
    instants_ = thorough ? tuning_instants : tuning_instants / 2;
    folds_ = some_of(folds_of_instants(training.basis, steps, 4), thorough ? 4 : 2);
    for (Fold& fold : folds_) {
      for (std::vector<Index>* list : {&fold.kept, &fold.held}) {
        for (Index& each : *list) each = usable[each];
      }
      fold.held = thinned(fold.held, tuning_instants / 3);
      held_ += to_double(std::ssize(fold.held));
    }
  }

  /// The mean square error of each, with its best ridge, which is set. Collective.
  [[nodiscard]] std::vector<double> judge(const WindowRecord& record,
                                          std::span<WindowSettings> some) {
    // A rank holds the regressions of one setting, or one for each of its threads.
    const Index workers = comm_.size() * comm_.min(Index{resources_.threads});
    std::vector<double> scores;
    for_each_piece({0, std::ssize(some)}, std::max<Index>(workers / std::ssize(folds_), 1),
                   [&](Range wave) {
                     append(scores, judge_together(record, some.subspan(wave.begin, wave.size())));
                   });
    for (std::size_t i = 0; i < some.size(); ++i) {
      if (beats(scores[i], least_)) std::tie(least_, best_) = std::pair(scores[i], some[i]);
    }
    return scores;
  }

  /// Of the errors of `patterns` patterns. Collective.
  [[nodiscard]] RealMatrix covariance(const WindowRecord& record, const WindowSettings& settings,
                                      Index patterns) const {
    std::vector<RealMatrix> of_each(folds_.size(), RealMatrix(patterns, patterns));
    share_out(std::ssize(folds_), [&](Index fold) {
      RidgePath path = validate(record, settings, folds_[fold]);
      if (!is_noisy(settings)) path.diagonalise();
      RealMatrix errors = path.errors(settings.ridge);
      errors.reshape(errors.rows() * errors.cols() / patterns, patterns);
      linalg::add_gram(errors, of_each[fold].view());
    });
    RealMatrix sum(patterns, patterns);
    for (const RealMatrix& each : of_each) {
      for (std::size_t i = 0; i < sum.values().size(); ++i)
        sum.values()[i] += each.values()[i] / held_;
    }
    comm_.sum_each(sum.values());
    return sum;
  }

 private:
  [[nodiscard]] std::vector<double> judge_together(const WindowRecord& record,
                                                   std::span<WindowSettings> some) const {
    const Index count = std::ssize(folds_);
    std::vector<RidgePath> paths(some.size() * count);
    std::vector walks(some.size(), RidgeWalk(best_.ridge));
    while (!std::ranges::all_of(walks, &RidgeWalk::has_ended)) {
      RealMatrix errors(std::ssize(paths), ridges.size());
      share_out(errors.rows(), [&](Index task) {
        const RidgeWalk& walk = walks[task / count];
        RidgePath& path = paths[task];
        if (path.truth.cols() == 0 || (walk.needs_diagonal() && path.penalty.rows() > 0)) {
          WindowSettings settings = some[task / count];
          settings.ridge = walk.needs_diagonal() ? 0 : least_noisy_ridge;
          path = validate(record, settings, folds_[task % count]);
        }
        if (walk.needs_diagonal()) path.diagonalise();
        for (const Index r : walk.next())
          errors(task, r) = linalg::squared_norm(path.errors(ridges.at(r)).values()) / held_;
      });
      comm_.sum_each(errors.values());
      for (Index i = 0; i < std::ssize(some); ++i)
        walks[i].take(errors.view().row_block({i * count, (i + 1) * count}));
    }
    std::vector<double> scores;
    for (std::size_t i = 0; i < some.size(); ++i) {
      some[i].ridge = walks[i].ridge();
      scores.push_back(walks[i].score());
    }
    return scores;
  }

  [[nodiscard]] RidgePath validate(const WindowRecord& record, const WindowSettings& settings,
                                   const Fold& fold) const {
    return WindowRegression(record, settings, fold.kept, thinned(fold.kept, instants_))
        .path(fold.held);
  }

  void share_out(Index tasks, const std::function<void(Index)>& work) const {
    comm_.agree([&] {
      for_each_item(tasks, resources_, [&](Index task) {
        if (task % comm_.size() == comm_.rank()) work(task);
      });
    });
  }

  const Communicator& comm_;
  const Resources& resources_;
  std::vector<Fold> folds_;
  Index instants_ = 0;
  double held_ = 0;
  WindowSettings best_;  ///< so far
  double least_ = HUGE_VAL;
};

/// The windows that the search tries. Without a period they may cost an eighth of the instants.
std::vector<Index> windows_for(const WindowRecord& record, Index period) {
  // The eigenproblems grow with the cube of the inputs.
  constexpr Index most_inputs = 512;
  const Index longest = std::min(period > 0 ? period : record.times / 8, longest_searched);
  std::vector<Index> all{1};
  while (all.back() < longest) {
    const Index steps = std::min(4 * all.back(), longest);
    if (count_bins(steps) * record.readings.cols > most_inputs) break;
    all.push_back(steps);
  }
  return all;
}

/// What the searches of other windows have found, as far as it is open to this one.
std::vector<WindowSettings> taken_over(std::span<const ModelSummary> others,
                                       std::span<const Index> windows, Index period) {
  std::vector<WindowSettings> open;
  for (const ModelSummary& other : others) {
    if (!other.window) continue;
    const WindowSettings& like = *other.window;
    if (std::ranges::count(windows, like.steps) > 0 &&
        (period > 0 || (like.spacing == 0 && like.clock == 0)))
      open.push_back({like.steps, period, like.spacing, like.clock, like.width, 0, like.ridge});
  }
  return open;
}

/// One in `stride` steps has amounts.
void explore(CoordinateSearch<WindowSettings>& search, std::span<const Index> windows, Index stride,
             double reach) {
  const Index period = search.best().proposed.period;
  std::vector<Index> spacings;
  for (const Index apart : {1, 2, 8, 32}) {
    if (apart * stride < period) spacings.push_back(apart * stride);
  }
  spacings.push_back(0);
  search.walk(&WindowSettings::spacing, spacings, reach);
  search.walk(&WindowSettings::steps, windows, reach);
  // A kernel with a clock can stand in for the course, so it starts both with and without.
  WindowSettings curved = search.best().proposed;
  curved.width = 2;
  curved.clock = period > 0 ? 0.3 : 0;
  WindowSettings without_course = curved;
  without_course.spacing = 0;
  search.attempt({curved, without_course});
  search.walk(&WindowSettings::width, std::array{1.0, 2.0, 4.0}, reach);
  if (period > 0) search.walk(&WindowSettings::clock, std::array{0.0, 0.3, 1.0}, reach);
  search.walk(&WindowSettings::steps, windows, reach);
  if (search.best().proposed.spacing > 0) search.walk(&WindowSettings::spacing, spacings, reach);
}

}  // namespace

Index longest_window(const WindowRecord& record, Index period) {
  return windows_for(record, period).back();
}

std::vector<Index> usable_instants(const WindowRecord& record, Index period, Index steps) {
  std::vector<Index> instants;
  for (Index i = 0; i < std::ssize(record.steps); ++i) {
    if (record.steps[i] >= 0 && (period > 0 || record.steps[i] % record.times >= steps - 1))
      instants.push_back(i);
  }
  return instants;
}

WindowTuning tune_window(const Training& training, const WindowRecord& record, Index period,
                         Index steps) {
  const Patterns& patterns = *training.basis.patterns;
  const std::vector<Index> windows = steps > 0 ? std::vector{steps} : windows_for(record, period);
  Index judged = 0;
  const auto tune = [&](bool thorough, Index centres, std::vector<WindowSettings> known) {
    const RealMatrix sketch = sketch_of(training.basis, centres / centres_for_each_probe);
    WindowRecord sketched = record;
    sketched.amounts = sketch;
    const bool explores = known.empty();
    if (explores) known.push_back({.steps = windows[0], .period = period});
    WindowFolds folds(training, record, known[0], windows.back(), thorough);
    for (WindowSettings& each : known) std::tie(each.centres, each.ridge) = std::pair(centres, 0.0);
    CoordinateSearch<WindowSettings> search(
        [&](std::span<WindowSettings> some) {
          report_progress(training.basis.layout().comm(), training.resources, "estimator",
                          std::min(to_double(judged) / 24, 1.0));
          judged += std::ssize(some);
          return folds.judge(sketched, some);
        },
        known);
    if (explores) explore(search, windows, patterns.stride, training.reach(thorough ? 1.5 : 1.01));
    WindowTuning tuning{search.best().completed, search.best().score};
    if (training.needs_expected_error())
      tuning.covariance = folds.covariance(record, tuning.settings, patterns.count());
    return tuning;
  };
  const Aim& aim = training.aim;
  if (aim.effort == Effort::brief) return tune(false, tuning_centres, {});
  const auto is_smooth = [](const ModelSummary& other) {
    return other.window && !is_noisy(*other.window);
  };
  if (aim.effort == Effort::moderate && std::ranges::none_of(aim.earlier, is_smooth)) {
    // An earlier window has other sensors or a period, which change the best settings little.
    std::vector<WindowSettings> known = taken_over(aim.earlier, windows, period);
    known.resize(std::min<std::size_t>(known.size(), 1));
    WindowTuning quick = tune(false, tuning_centres / 2, known);
    if (is_noisy(quick.settings)) return quick;
  }
  if (const auto known = taken_over(aim.of_folds, windows, period);
      !known.empty() && std::ranges::none_of(aim.of_folds, is_smooth)) {
    WindowTuning chosen = tune(true, tuning_centres, known);
    if (is_noisy(chosen.settings)) return chosen;
  }
  return tune(true, tuning_centres, {});
}

}  // namespace tqdeim
