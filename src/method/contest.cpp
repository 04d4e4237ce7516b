#include "method/contest.hpp"

#include <bit>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "method/estimators/blend/blend.hpp"
#include "method/fit_steps.hpp"
#include "method/samplers/placement.hpp"
#include "parallel/together.hpp"

namespace tqdeim {
namespace {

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

/// The RMS of the data about each place's mean. Collective.
double variation_of(const Communicator& comm, const Survey& survey) {
  double norm = 0;
  for (const linalg::Spread& row : survey.rows) norm = std::hypot(norm, row.norm);
  return joint_norm(comm, norm) / std::sqrt(to_double(std::max<Index>(survey.values, 1)));
}

}  // namespace

Contest::Contest(const Communicator& comm, std::shared_ptr<PreparedSource> data,
                 const FitOptions& options, const Resources& resources)
    : comm_(comm),
      data_(std::move(data)),
      options_(options),
      resources_(resources),
      shape_(data_->shape()),
      folds_(folds_of(data_->name(), shape_, data_->labels())) {
  DigestingSource source(data_->given());
  // This also refuses bad values by their position in the whole, which a fold would not know.
  variation_ = variation_of(comm, survey_of(comm, source, options.gaps, resources));
  comm.sum_each(source.digests);
  repeats_ = shape_.samples - std::ssize(std::set(source.digests.begin(), source.digests.end()));
}

void Contest::begin_round(Index round, Index rounds, Index steps) {
  if (round == 0) done_ = 0;
  step_size_ = 1 / to_double(rounds * steps);
  step_start_ = to_double(round) / to_double(rounds) - step_size_;
}

Resources Contest::next_step() {
  give_back_free_memory();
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

Basis Contest::basis_for(Entrant entrant, const Part& part, Index sensors) {
  Workload workload = workload_of(comm_, data_->given());
  workload.shape.samples = part.samples;
  workload.shape.times = part.times;
  BasisRequest request =
      request_of(entrant, options_, sensors, shape_, workload.shape, data_->labels());
  // The data is prepared, and only takes room.
  request.gaps = Gaps::refuse;
  request.beside += comm_.max(data_->fill_bytes()) +
                    4.0 * real_bytes * to_double(std::ssize(data_->scaling().weights()));
  const Plan plan = make_plan(workload, request, resources_);
  data_->given().limit_cache(plan.cache);
  return decompose(comm_, data_, part, request, plan, next_step());
}

Model Contest::fit_one(Entrant entrant, const Basis& basis, Index sensors,
                       std::vector<Index> keep) {
  FitOptions options = options_of(entrant, options_, sensors, shape_, basis.shape, data_->labels());
  open_places_ = Placement::count_open(options, probe_for(options, data_->labels()), basis.masked,
                                       shape_.space);
  if (!keep.empty()) options.keep = std::move(keep);
  return fit_to_basis(basis, std::move(options), next_step(), basis.shape != shape_);
}

// One basis is in memory at a time, and beside that of the windows only the model of t-wiener.
void Contest::fit_each(const Wanted& wanted, const Part& part, Index sensors, const Use& use) {
  using enum Entrant;
  const auto fit_and_use = [&](Entrant each, const Basis& basis) {
    const Model model = fit_one(each, basis, sensors);
    use(each, {&model, 1});
    return model.sensors();
  };
  const auto paired = [&] { return wanted(window_at_wiener) || wanted(blend); };
  if (wanted(method)) fit_and_use(method, basis_for(method, part, sensors));
  std::optional<Model> of_wiener;
  if (wanted(coupled) || wanted(wiener) || paired()) {
    const Basis basis = basis_for(wiener, part, sensors);
    std::vector<Index> placed =
        wanted(coupled) ? fit_and_use(coupled, basis) : std::vector<Index>();
    if (!is_large(shape_)) placed.clear();
    if (wanted(wiener) || paired()) of_wiener = fit_one(wiener, basis, sensors, placed);
  }
  const auto use_wiener_alone = [&] {
    if (!of_wiener || paired()) return;
    use(wiener, {&*of_wiener, 1});
    of_wiener.reset();
  };
  use_wiener_alone();
  std::optional<Basis> basis;
  if (wanted(window) || paired()) basis = basis_for(window, part, sensors);
  if (wanted(window)) fit_and_use(window, *basis);
  std::vector<Model> pair;
  if (paired())
    pair = {*of_wiener, fit_one(window_at_wiener, *basis, sensors, of_wiener->sensors())};
  basis.reset();
  if (!pair.empty()) use(blend, pair);
  use_wiener_alone();
}

Verdict Contest::judge(Index sensors) {
  phase_ = options_.target_error ? counted(sensors, "sensor") : "validation";
  Standings standings(entrants_for(options_, shape_), variation_, is_large(shape_));
  for (Index fold = 0; fold < std::ssize(folds_); ++fold) {
    begin_round(fold, std::ssize(folds_), 2 * standings.count_running() + 1);
    fit_each([&](Entrant each) { return standings.runs(each); }, folds_[fold].kept, sensors,
             [&](Entrant entrant, std::span<const Model> models) {
               standings.errors_of(entrant).add(models, data_, folds_[fold].held, fold,
                                                next_step());
               if (entrant == Entrant::window) standings.end_window();
             });
    standings.end_fold(fold + 1 == std::ssize(folds_));
  }
  report_progress(comm_, resources_, phase_, 1);
  return standings.verdict(options_, sensors);
}

ModelData Contest::fit(const Verdict& verdict) {
  const bool paired =
      verdict.winner == Entrant::blend || verdict.winner == Entrant::window_at_wiener;
  phase_ = "final fit";
  begin_round(0, 1, paired ? 4 : 2);
  std::optional<ModelData> model;
  fit_each([&](Entrant each) { return each == verdict.winner; }, Part::whole(shape_),
           verdict.validation.chosen.sensors,
           [&](Entrant, std::span<const Model> models) {
             model = verdict.winner == Entrant::blend
                         ? blended(models[0].data(), models[1].data(), verdict.window_share)
                         : models.back().data();
           });
  report_progress(comm_, resources_, phase_, 1);
  return std::move(*model);
}

}  // namespace tqdeim
