#include "method/selection/contest.hpp"

#include <bit>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "method/calibration/calibration.hpp"
#include "method/sensing/rules.hpp"
#include "parallel/together.hpp"

namespace tqdeim::selection {
namespace {

constexpr auto report_it = "please report this fault of the table of candidates";

/// Passes rows on, and adds up a digest of each sample.
class DigestingSource final : public LabelledSource {
 public:
  explicit DigestingSource(RowSource& data) : digests(data.shape().samples), data_(data) {}

  [[nodiscard]] std::string name() const override { return data_.name(); }
  [[nodiscard]] Shape shape() const override { return data_.shape(); }
  [[nodiscard]] Range own_rows() const override { return data_.own_rows(); }
  [[nodiscard]] const Labels& labels() const override { return labels_of(data_); }
  void read(Range rows, std::span<double> values) override {
    data_.read(rows, values);
    const Index tube = shape().doubles_per_tube();
    const Index samples = std::ssize(digests);
    for (Index i = 0; i < rows.size() * samples; ++i) {
      std::uint64_t sum = 0;
      for (Index t = 0; t < tube; ++t)
        sum += std::rotl(std::bit_cast<std::uint64_t>(values[i * tube + t]), 12) * (2 * t + 1);
      digests[i % samples] += scramble(sum + rows.begin + i / samples);
    }
  }

  std::vector<std::uint64_t> digests;

 private:
  RowSource& data_;
};

/// The RMS of the data about each place's mean, with each place counted by its weight. Collective.
double variation_of(const Communicator& comm, const Survey& survey, const PreparedSource& data) {
  double norm = 0;
  double count = 0;
  for (Index row = data.own_rows().begin; const linalg::Spread& each : survey.rows) {
    if (row >= survey.field_rows) break;
    const double root = data.scaling().relative_root(row++);
    norm = std::hypot(norm, root * each.norm);
    count += root * root * to_double(each.count);
  }
  return joint_norm(comm, norm) / std::sqrt(std::max(comm.sum(count), 1e-300));
}

/// Of one draft, or of the two of a blend.
Draft joined(std::span<Draft> drafts, const Verdict& verdict) {
  return drafts.size() == 1 ? std::move(drafts[0]) : blended(drafts[0], drafts[1], verdict.share);
}

}  // namespace

Contest::Contest(const Communicator& comm, std::shared_ptr<PreparedSource> data,
                 const FitOptions& options, const Resources& resources)
    : comm_(comm),
      data_(std::move(data)),
      options_(options),
      resources_(resources),
      shape_(data_->shape()),
      folds_(folds_of(data_->name(), shape_, data_->labels())),
      lineup_(options, shape_, data_->labels()) {
  DigestingSource source(data_->given());
  // This also refuses bad values by their position in the whole, which a fold would not know.
  const Survey survey = survey_of(comm, source, options.gaps, resources);
  variation_ = variation_of(comm, survey, *data_);
  probes_ = probes_for(comm, *data_, survey);
  comm.sum_each(source.digests);
  repeats_ = shape_.samples - std::ssize(std::set(source.digests.begin(), source.digests.end()));
}

void Contest::begin_round(Index round, Index rounds, Index steps) {
  if (round == 0) done_ = 0;
  step_size_ = 1 / to_double(rounds * steps);
  step_start_ = to_double(round) / to_double(rounds) - step_size_;
}

Resources Contest::next_step() {
  // Small data would spend a tenth of its time on getting a few megabytes back.
  if (resources_.memory < gibibyte || shape_.space * shape_.doubles_per_row() > mebibyte) {
    give_back_free_memory();
  } else {
    keep_free_memory();
  }
  step_start_ += step_size_;
  done_ = std::clamp(step_start_, done_, 1.0);
  report_progress(comm_, resources_, phase_, done_);
  Resources resources = resources_;
  if (!resources.progress) return resources;
  resources.progress = [this](std::string_view, double done) {
    done_ = std::clamp(step_start_ + done * step_size_, done_, 1.0);
    resources_.progress(phase_, done_);
  };
  return resources;
}

Plan Contest::plan_for(BasisRequest request, Shape part) const {
  Workload workload = workload_of(comm_, data_->given());
  workload.shape.samples = part.samples;
  workload.shape.times = part.times;
  // The data is prepared, and only takes room.
  request.gaps = Gaps::refuse;
  request.beside += comm_.max(data_->fill_bytes()) +
                    4.0 * real_bytes * to_double(std::ssize(data_->scaling().weights()));
  return make_plan(workload, request, resources_);
}

Index Contest::least_folds() const { return std::min(std::ssize(folds_), enough_folds(shape_)); }

bool Contest::can_keep_slices(Index sensors) const {
  try {
    return std::ranges::all_of(lineup_.bases(), [&](BasisKind kind) {
      return plan_for(lineup_.request_of(kind, sensors, shape_), shape_).keeps_slices;
    });
  } catch (const Error& error) {
    // A fold may still have room, and if not it says what it needs.
    if (error.code() != Error::Code::over_budget) throw;
    return false;
  }
}

Basis Contest::basis_for(BasisKind kind, const Part& part, Index sensors, bool brief) {
  const Shape shape = part.shape_in(shape_);
  BasisRequest request = lineup_.request_of(kind, sensors, shape);
  if (brief) request.instants = instants_of_a_trial;
  if (request.kept_samples > 0 && !can_keep_slices(sensors)) request.kept_samples = 0;
  const Plan plan = plan_for(request, shape);
  data_->given().limit_cache(plan.cache);
  const Resources resources = next_step();
  if (!plan.keeps_slices) slices_.reset();
  if (plan.keeps_slices && has_slices(kind)) {
    if (!slices_ && shape != shape_) slices_.emplace(comm_, data_, kind, plan, resources);
    if (slices_ && slices_->suits(part, plan)) {
      Basis basis = slices_->basis_of(part, request.truncation.modes, plan, resources);
      if (shape == shape_) slices_.reset();
      return basis;
    }
    slices_.reset();
  }
  return decompose(comm_, data_, part, request, plan, resources);
}

Draft Contest::fit_one(const Candidate& candidate, const Basis& basis, Index sensors,
                       std::vector<Index> keep, Aim aim) {
  FitOptions options = lineup_.options_of(candidate, sensors, basis.shape);
  if (options_.target_error)
    open_places_ = Rules(options, data_->labels(),
                         probe_for(options, data_->labels(), shape_.space), basis.masked)
                       .most(Rules::most_sensors);
  if (!keep.empty()) options.keep = std::move(keep);
  aim.is_validated = true;
  aim.effort = candidate.is_trial      ? Effort::brief
               : basis.shape == shape_ ? Effort::full
                                       : Effort::moderate;
  // A method that was asked for gives the same model with validation as without.
  const bool is_compared = lineup_.candidates().size() > 1 && aim.lead == 0;
  std::vector<ModelSummary>& of_folds = fits_[{&candidate, sensors}];
  if (is_compared && aim.effort == Effort::full) aim.of_folds = of_folds;
  Draft draft = draft_of(basis, std::move(options), next_step(), aim);
  if (is_compared) of_folds.push_back(draft.model.summary);
  draft.model.summary.kept = std::ssize(options_.keep);
  return draft;
}

bool Contest::is_due(const Candidate& candidate, const Wanted& wanted) const {
  return wanted(candidate) ||
         std::ranges::any_of(lineup_.candidates(), [&](const Candidate& other) {
           return other.needs(candidate) && is_due(other, wanted);
         });
}

// One basis is in memory at a time, and beside it only the kept slices and the parts of blends.
void Contest::fit_each(const Wanted& wanted, const Part& part, Index sensors, const Use& use) {
  const std::vector<Candidate>& all = lineup_.candidates();
  const auto is_blended = [&](const Candidate& one) {
    return std::ranges::any_of(all, [&](const Candidate& blend) {
      return !blend.parts.empty() && blend.needs(one) && wanted(blend);
    });
  };
  std::map<std::string, std::vector<Index>> placed;
  std::map<std::string, Draft> waiting;
  std::vector<ModelSummary> earlier;
  const auto use_blends = [&] {
    for (const Candidate& each : all) {
      if (each.parts.empty() || !waiting.contains(each.parts[1]) || !wanted(each)) continue;
      if (placed.at(each.parts[0]) != placed.at(each.parts[1]))
        fail(each.name, "its parts have different sensors", report_it);
      std::array both{std::move(waiting.extract(each.parts[0]).mapped()),
                      std::move(waiting.extract(each.parts[1]).mapped())};
      use(each, both);
    }
  };
  for (const BasisKind kind : lineup_.bases()) {
    std::optional<Basis> basis;
    for (const Candidate& each : all) {
      if (!each.parts.empty() || each.basis != kind || !is_due(each, wanted)) continue;
      if (!basis) basis = basis_for(kind, part, sensors, each.has_own_patterns());
      const auto source = placed.find(each.sensors_of);
      if (source == placed.end() && !each.sensors_of.empty())
        fail(each.name, each.sensors_of + " is not fitted before it", report_it);
      Draft draft = fit_one(each, *basis, sensors,
                            source == placed.end() ? std::vector<Index>() : source->second,
                            {.earlier = earlier});
      if (!each.is_trial) earlier.push_back(draft.model.summary);
      placed[each.name] = draft.model.summary.sensors;
      if (is_blended(each)) {
        waiting.emplace(each.name, std::move(draft));
      } else if (wanted(each)) {
        use(each, {&draft, 1});
      }
      use_blends();
      if (each.has_own_patterns()) basis.reset();
    }
  }
  // Their blends were struck out meanwhile.
  for (auto& [name, draft] : waiting) {
    if (wanted(lineup_.named(name))) use(lineup_.named(name), {&draft, 1});
  }
}

void Contest::examine(const Candidate& candidate, std::span<Draft> drafts, Index fold,
                      Standings& standings) {
  // Several variables are scaled to about 1, and a single one keeps its unit.
  const double unit = count_variables(data_->labels()) == 1 && variation_ > 0 ? variation_ : 1;
  std::vector<const ModelData*> models;
  for (const Draft& draft : drafts) models.push_back(&draft.model);
  const Examination held{data_, Part::of(folds_[fold].held, in_samples(shape_).times),
                         fold,  least_folds(),
                         unit,  probes_};
  standings.add(candidate, held_out_errors(models, held, lineup_.knots_of(candidate), next_step()));
}

Verdict Contest::judge(Index sensors) {
  phase_ = options_.target_error ? counted(sensors, "sensor") : "validation";
  Standings standings(lineup_.candidates());
  for (const auto& [trial, count] : failed_trials_) {
    if (count < sensors) standings.excuse(*trial);
  }
  const Index times = in_samples(shape_).times;
  for (Index fold = 0; fold < std::ssize(folds_); ++fold) {
    if (fold > 0) standings.drop_those_behind(is_large(shape_));
    if (fold == enough_folds(shape_) && standings.count_running() == 1) break;
    begin_round(fold, std::ssize(folds_), 2 * standings.count_running() + 1);
    do {
      fit_each([&](const Candidate& each) { return standings.awaits(each, fold); },
               Part::of(folds_[fold].kept, times), sensors,
               [&](const Candidate& each, std::span<Draft> drafts) {
                 examine(each, drafts, fold, standings);
               });
    } while (standings.end_trials());
  }
  report_progress(comm_, resources_, phase_, 1);
  for (const Candidate* trial : standings.failed_trials()) failed_trials_[trial] = sensors;
  if (!standings.has_errors()) {
    refuse(data_->name(),
           "no held-out sample has readings of all the sensors that the model needs, so it cannot "
           "be validated",
           "keep sensors away from places with long gaps by " + option("forbid") + ", or pass " +
               option("method", "best"));
  }
  Verdict verdict = standings.verdict(sensors, !row_of(options_.method).recipe);
  verdict.validation.rms_variation = variation_;
  return verdict;
}

Draft Contest::fit(const Verdict& verdict) {
  const Wanted wins = [&](const Candidate& each) { return &each == verdict.winner; };
  const Index fits = std::ranges::count_if(lineup_.candidates(), [&](const Candidate& each) {
    return each.parts.empty() && is_due(each, wins);
  });
  phase_ = "final fit";
  begin_round(0, 1, 2 * fits);
  std::optional<Draft> result;
  fit_each(wins, Part::whole(shape_), verdict.validation.chosen.sensors,
           [&](const Candidate&, std::span<Draft> drafts) { result = joined(drafts, verdict); });
  slices_.reset();
  report_progress(comm_, resources_, phase_, 1);
  return std::move(*result);
}

std::vector<Draft> Contest::fit_at(const Candidate& candidate, const Basis& basis,
                                   const std::vector<Index>& sensors, Index lead) {
  std::vector<Draft> drafts;
  for (const std::string& name :
       candidate.parts.empty() ? std::vector{candidate.name} : candidate.parts)
    drafts.push_back(fit_one(lineup_.named(name), basis, std::ssize(sensors), sensors, {lead}));
  return drafts;
}

std::vector<Residuals> Contest::forecast(Draft& winner, const Verdict& verdict) {
  const std::vector<Index> leads = leads_of(options_);
  if (leads.empty()) return {};
  phase_ = "forecasts";
  const std::vector<Index>& sensors = winner.model.summary.sensors;
  const Index folds = least_folds();
  const auto basis_of_round = [&](Index round, const Part& part) {
    begin_round(round, folds + 1, 1 + std::ssize(leads) * (verdict.winner->parts.empty() ? 2 : 3));
    return basis_for(BasisKind::patterns, part, std::ssize(sensors));
  };
  std::vector<Standings> standings(leads.size(), Standings(lineup_.candidates(), *verdict.winner));
  for (Index fold = 0; fold < folds; ++fold) {
    const Basis basis = basis_of_round(fold, Part::of(folds_[fold].kept, in_samples(shape_).times));
    for (std::size_t i = 0; i < leads.size(); ++i) {
      std::vector<Draft> drafts = fit_at(*verdict.winner, basis, sensors, leads[i]);
      examine(*verdict.winner, drafts, fold, standings[i]);
    }
  }
  const Basis basis = basis_of_round(folds, Part::whole(shape_));
  Forecasts forecasts;
  std::vector<Residuals> residuals;
  for (std::size_t i = 0; i < leads.size(); ++i) {
    if (!standings[i].has_errors())
      refuse(option("ahead"),
             fmt::format("no fold holds out enough steps in a row to validate {} ahead",
                         counted(leads[i], "step")),
             "forecast less far, or give longer records");
    Verdict own = standings[i].verdict(std::ssize(sensors), false);
    std::vector<Draft> drafts = fit_at(*own.winner, basis, sensors, leads[i]);
    forecasts.estimators.push_back(joined(drafts, own).model.fitted);
    winner.model.summary.forecast_errors.push_back(own.validation.chosen.rms_error);
    residuals.push_back(std::move(own.residuals));
  }
  add_forecasts(winner.model, leads, std::move(forecasts));
  report_progress(comm_, resources_, phase_, 1);
  return residuals;
}

void Contest::calibrate(Draft& winner, const Candidate& candidate,
                        std::vector<Residuals> of_horizons) {
  phase_ = "intervals";
  begin_round(0, 1, 1);
  Evidence evidence{probes_, lineup_.knots_of(candidate), std::move(of_horizons), {}};
  for (const Fold& fold : folds_)
    evidence.held.push_back(Part::of(fold.held, in_samples(shape_).times).steps);
  evidence.noise_gain = winner.gain();
  tqdeim::calibrate(winner.model, *data_, std::move(evidence), next_step());
  report_progress(comm_, resources_, phase_, 1);
}

}  // namespace tqdeim::selection
