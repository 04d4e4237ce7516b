#include "method/estimators/network/school.hpp"

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/threads.hpp"
#include "linalg/real.hpp"
#include "method/basis/instant_folds.hpp"
#include "method/estimators/search.hpp"
#include "parallel/together.hpp"

namespace tqdeim::network {
namespace {

/// The search ends with this size. What still gains there gets one of the two after it.
constexpr Index largest_tried = std::ssize(sizes) - 3;

constexpr double share_of_search = 0.35;  ///< of the progress

/// The size that shows each instant at most 400 times. Little smooth data would go on gaining, but
/// that is what `window` and `t-coupled` fit better in a hundredth of the time.
Index last_size(const Examples& examples) {
  const auto is_allowed = [&](Size size) { return size.examples() <= 400 * examples.whole; };
  return std::max<Index>(std::ranges::count_if(sizes, is_allowed) - 1, 0);
}

/// The size that shows each instant about four times.
Index first_size(const Examples& examples) {
  Index size = std::min<Index>(last_size(examples), 1);
  while (size + 1 < largest_tried && sizes.at(size).examples() < 4 * examples.whole) ++size;
  return size;
}

/// Of the rows of the examples. A sixth of many instants tells enough, and of few each is held out
/// once.
std::vector<Fold> folds_for(const Basis& basis, const Targets& targets, const Examples& examples) {
  std::vector<Index> steps;
  for (const Index target : std::span(examples.targets).first(examples.whole))
    steps.push_back(targets.steps[target]);
  const bool many = first_size(examples) > 1;
  std::vector<Fold> folds = folds_of_instants(basis, steps, many ? 6 : 4);
  if (many) folds.resize(1);
  for (Fold& fold : folds) {
    std::vector<bool> kept(targets.steps.size());
    for (const Index row : fold.kept) kept[examples.targets[row]] = true;
    for (Index row = examples.whole; row < std::ssize(examples.targets); ++row) {
      if (kept[examples.targets[row]]) fold.kept.push_back(row);
    }
    if (fold.kept.empty()) fold.kept = fold.held;
  }
  return folds;
}

/// The best, and up to three others with nearly its error. Members that differ in their lags hedge
/// against a choice from few samples.
std::vector<Schooling> leaders_of(const CoordinateSearch<Schooling>& search) {
  const Schooling best = search.best().proposed;
  std::vector<Schooling> leaders;
  for (const auto& each : search.ranking()) {
    if (each.proposed.size == best.size && each.score <= 1.1 * search.best().score &&
        2 * std::ssize(leaders) < sizes.at(best.size).members)
      leaders.push_back(each.proposed);
  }
  return leaders.empty() ? std::vector{best} : leaders;
}

}  // namespace

School::School(const Training& training, const Targets& targets)
    : training_(training), comm_(training.basis.layout().comm()), targets_(targets) {}

void School::hold(const Examples& examples, std::span<const Lesson> lessons,
                  std::pair<double, double> span,
                  const std::function<void(Index, Learner&)>& use) const {
  // The plan has room for one learner.
  const Resources& resources = training_.resources;
  const double room = (to_double(resources.memory) - training_.basis.plan.memory) /
                      Learner::bytes(examples.inputs.cols(), targets_.amounts.cols());
  const Index at_once =
      comm_.min(static_cast<Index>(std::clamp<double>(1 + room, 1, resources.threads)));
  for_each_piece({0, std::ssize(lessons)}, at_once * comm_.size(), [&](Range wave) {
    const Range own = within(wave, even_share(wave.size(), comm_.size(), comm_.rank()));
    std::vector<std::optional<Learner>> learners(own.size());
    // Between two stages, the progress can stop the fit.
    const Index stages = ceil_div(sizes.at(lessons[wave.begin].schooling.size).examples(), 200'000);
    for (Index stage = 1; stage <= stages; ++stage) {
      const double share = to_double(stage) / to_double(stages);
      comm_.agree([&] {
        for_each_item(own.size(), resources, [&](Index i) {
          const Index number = own.begin + i;
          if (stage == 1) learners[i].emplace(examples, targets_, lessons[number]);
          learners[i]->advance(share);
          if (stage == stages) use(number, *learners[i]);
        });
      });
      const double done = to_double(wave.begin) + share * to_double(wave.size());
      report_progress(comm_, resources, "estimator",
                      std::lerp(span.first, span.second, done / to_double(std::ssize(lessons))));
    }
  });
}

Schooling School::brief(const Examples& examples) {
  return {first_size(examples), examples.form.steps, examples.form.clock > 0};
}

std::vector<double> School::judge(const Examples& examples, std::span<const Fold> folds,
                                  std::span<const Schooling> some, std::pair<double, double> span,
                                  std::vector<RealMatrix>& covariances) const {
  const Index parts = training_.basis.shape.complex ? 2 : 1;
  const Index patterns = training_.needs_expected_error() ? targets_.amounts.cols() / parts : 0;
  std::vector<Lesson> lessons;
  double count = 0;
  for (const Fold& fold : folds) {
    for (const Schooling& each : some) lessons.push_back({each, fold.kept});
    count += to_double(std::ssize(fold.held));
  }
  std::vector<double> norms(lessons.size());
  std::vector<RealMatrix> sums(lessons.size(), RealMatrix(patterns, patterns));
  hold(examples, lessons, span, [&](Index i, Learner& learner) {
    learner.examine(folds[i / std::ssize(some)].held, [&](View<const float> errors) {
      RealMatrix exact(errors.rows, errors.cols);
      std::copy_n(errors.data, errors.rows * errors.cols, exact.values().begin());
      for (Index row = 0; row < errors.rows; ++row)
        norms[i] += std::sqrt(linalg::squared_norm(exact.view().row(row)));
      exact.reshape(errors.rows * parts, patterns);
      linalg::add_gram(exact, sums[i].view());
    });
  });
  comm_.sum_each(norms);
  std::vector<double> scores(some.size());
  for (std::size_t i = 0; i < some.size(); ++i) {
    const std::span<double> covariance = covariances.emplace_back(patterns, patterns).values();
    for (std::size_t lesson = i; lesson < lessons.size(); lesson += some.size()) {
      scores[i] += norms[lesson] / count;
      for (std::size_t j = 0; j < covariance.size(); ++j)
        covariance[j] += sums[lesson].values()[j] * std::norm(targets_.unit) / count;
    }
    comm_.sum_each(covariance);
  }
  return scores;
}

Advice School::advise(const Examples& examples, std::span<const Index> windows) const {
  const std::vector<Fold> folds = folds_for(training_.basis, targets_, examples);
  std::vector<Schooling> judged;
  std::vector<RealMatrix> covariances;
  double done = 0;
  const auto judge_some = [&](std::span<Schooling> some) {
    append(judged, some);
    const double before = std::exchange(done, std::min(done + 0.08, share_of_search));
    return judge(examples, folds, some, {before, done}, covariances);
  };

  // Chaos and measurements want opposite things, so it starts with one for each.
  const Index usual =
      *std::ranges::min_element(windows, {}, [](Index steps) { return std::abs(steps - 16); });
  const bool has_clock = examples.form.clock > 0;
  const Index size = first_size(examples);
  CoordinateSearch<Schooling> search(
      judge_some,
      std::vector<Schooling>{{size, usual, false, true}, {size, usual, has_clock, false}});
  std::vector<Schooling> others(windows.size() + 1, search.best().proposed);
  for (std::size_t i = 0; i < windows.size(); ++i) others[i].steps = windows[i];
  others.back().clock = has_clock && !others.back().clock;
  search.attempt(others);

  // Longer trainings, for as long as they gain. A short one can hide what the runner-up is worth.
  double gain = 0;
  for (Index next = size + 1; next <= std::min(largest_tried, last_size(examples)); ++next) {
    const auto [best, second] = std::pair(search.ranking()[0], search.ranking()[1]);
    std::vector<Schooling> longer{best.proposed, second.proposed};
    if (second.proposed.size < best.proposed.size) {
      longer[1] = best.proposed;
      longer[1].exact = !best.proposed.exact;
    }
    longer[0].size = longer[1].size = next;
    search.attempt(longer);
    gain = 1 - search.best().score / best.score;
    if (gain < 0.02) break;
  }
  if (search.best().proposed.size == size && size > 0)
    search.vary(&Schooling::size, std::array{size - 1, std::max<Index>(size - 2, 0)});
  Advice advice{leaders_of(search),
                covariances[std::ranges::find(judged, search.best().proposed) - judged.begin()]};
  for (Schooling& each : advice.schoolings) {
    if (gain >= 0.05 && each.size == largest_tried)
      each.size =
          std::min(each.size + (training_.aim.effort == Effort::full ? 2 : 1), last_size(examples));
  }
  return advice;
}

void School::train(const Examples& examples, std::span<const Schooling> schoolings,
                   NetworkMap& map) const {
  const Size size = sizes.at(schoolings[0].size);
  const Index members = training_.aim.effort == Effort::brief
                            ? 2
                            : count_members(size, comm_.sum(Index{training_.resources.threads}));
  map.settings.members = members;
  map.settings.layers = size.layers;
  map.settings.width = size.width;
  map.settings.examples = size.examples();
  std::vector<Index> rows;
  comm_.agree([&] {
    map.first = RealMatrix(members * examples.inputs.cols(), size.width);
    map.hidden = RealMatrix(members * (size.layers - 1) * size.width, size.width);
    map.last = RealMatrix(members * size.width, targets_.amounts.cols());
    rows = indices_below(examples.inputs.rows());
  });
  std::vector<Lesson> lessons;
  for (Index member = 0; member < members; ++member)
    lessons.push_back({schoolings[member % std::ssize(schoolings)], rows, member});
  hold(examples, lessons, {share_of_search, 1}, [&](Index member, Learner& learner) {
    learner.store(member, targets_.unit * training_.basis.unit, map);
  });
  for (RealMatrix* each : {&map.first, &map.hidden, &map.last}) {
    comm_.sum_each(each->values());
    if (!std::ranges::all_of(each->values(), [](double value) { return std::isfinite(value); }))
      refuse(option("method"), "the training of the network has diverged",
             "check the data for extreme values, or pass " + option("method", "window"));
  }
}

}  // namespace tqdeim::network
