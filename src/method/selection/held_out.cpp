#include "method/selection/held_out.hpp"

#include <cmath>
#include <deque>

#include <numeric>

#include "core/failure.hpp"
#include "linalg/dense.hpp"
#include "method/apply/field_stream.hpp"

namespace tqdeim::selection {
namespace {

struct HeldReadings {
  std::vector<double> values;
  std::vector<Index> skipped{};  ///< samples that lack sensors which the model needs
};

/// The fill has seen the very values that are to be found, so it only stands in where a sample is
/// skipped. Collective.
HeldReadings readings_of_part(const ModelData& model, const Examination& fold,
                              TrainingRows& given) {
  const std::vector<Index> rows = channel_rows(model.summary);
  const Index channels = std::ssize(rows);
  const Index tube = given.shape().doubles_per_tube();
  HeldReadings readings{read_rows(model.comm(), given, rows)};
  const auto tube_in = [&](std::vector<double>& all, Index channel, Index sample) {
    return std::span(all).subspan((channel * fold.held.samples + sample) * tube, tube);
  };
  for (Index sample = 0; sample < fold.held.samples; ++sample) {
    Index working = 0;
    for (Index channel = 0; channel < channels; ++channel)
      working += linalg::spread_of(tube_in(readings.values, channel, sample), given.shape().complex)
                             .count > 0
                     ? 1
                     : 0;
    if (working < (model.estimator().basis() != nullptr ? channels : 1))
      readings.skipped.push_back(sample);
  }
  if (!readings.skipped.empty()) {
    TrainingRows scaled(fold.data, fold.held, TrainingRows::Form::scaled);
    std::vector<double> filled = read_rows(model.comm(), scaled, rows);
    for (Index i = 0; i < channels * std::ssize(readings.skipped); ++i) {
      const std::span<double> own =
          tube_in(readings.values, i % channels, readings.skipped[i / channels]);
      std::ranges::copy(tube_in(filled, i % channels, readings.skipped[i / channels]), own.begin());
      model.scaling.undo({rows[i % channels], rows[i % channels] + 1}, own);
    }
  }
  add_noise(model.summary, channel_noise(model.summary), fold.number, readings.values);
  return readings;
}

/// The pieces of one run overlap, so they are held out together.
std::vector<Fold> folds_of_runs(std::span<const Index> pieces) {
  std::vector<Index> starts{0};
  std::partial_sum(pieces.begin(), pieces.end(), std::back_inserter(starts));
  std::vector<Fold> folds =
      deal_folds(std::ssize(pieces), std::min(std::ssize(pieces), most_folds), false);
  for (Fold& fold : folds) {
    for (std::vector<Index>* list : {&fold.kept, &fold.held}) {
      for (const Index run : std::exchange(*list, {})) {
        for (Index piece = starts[run]; piece < starts[run + 1]; ++piece) list->push_back(piece);
      }
    }
  }
  return folds;
}

}  // namespace

Shape in_samples(Shape shape) {
  if (shape.samples > 1) return shape;
  const Index blocks = std::min(shape.times, most_folds);
  return {shape.space, blocks, shape.times / blocks, shape.complex};
}

std::vector<Fold> folds_of(const std::string& name, Shape shape, const Labels& labels) {
  if (const Shape kept = least_kept(shape); kept.samples * kept.times < 2) {
    refuse(name,
           fmt::format("{} cannot be both fitted and validated",
                       counted(shape.samples * shape.times, "instant")),
           "give more samples or time steps");
  }
  const Index samples = in_samples(shape).samples;
  std::vector<Fold> folds = deal_folds(samples, std::min(samples, most_folds),
                                       shape.samples == 1 || is_cut_from_record(labels));
  if (std::reduce(labels.lengths.begin(), labels.lengths.end()) == shape.samples)
    folds = folds_of_runs(labels.lengths);
  // Those that are enough come first, and are spread over the data.
  for (Index fold = 1; fold <= std::ssize(folds) - enough_folds(shape); ++fold)
    std::rotate(folds.begin() + fold, folds.begin() + fold + 1, folds.end());
  return folds;
}

Shape least_kept(Shape shape) {
  Shape kept = in_samples(shape);
  kept.samples -= ceil_div(kept.samples, most_folds);
  return kept;
}

std::vector<HeldOut> held_out_errors(std::span<const ModelData* const> models,
                                     const Examination& fold, Knots knots, Resources resources) {
  const linalg::SingleThreadedBlas one_thread;
  const ModelData& model = *models[0];
  const Index count = std::ssize(models);
  TrainingRows truth(fold.data, fold.held, TrainingRows::Form::given);
  const HeldReadings readings = readings_of_part(model, fold, truth);
  ReadingsView view(model.summary, readings.values);
  view.follows = truth.follows();
  resources.progress = {};
  std::deque<FieldStream> streams;
  Index height = 1;
  for (const ModelData* each : models) {
    streams.emplace_back(
        *each, view, resources,
        StreamUse{.phase = "", .pipelines = 2, .shares_memory = true, .with_extra_rows = true});
    height = std::max(height, streams.back().window_rows());
  }

  const Index width = truth.shape().doubles_per_row();
  const Index tube = truth.shape().doubles_per_tube();
  RealMatrix blocks;  // the truth, and then each estimate
  std::deque<ResidualTally> residuals;
  model.comm().agree([&] {
    blocks = RealMatrix(count + 1, height * width);
    while (std::ssize(residuals) < 2 * count - 1)
      residuals.emplace_back(model, fold.probes, knots, fold.held, view, fold.folds);
  });
  ErrorTally tally(model, {2 * count - 1, fold.held.samples, fold.unit, true});
  for_each_piece({0, model.layout.owners().most()}, height, [&](Range window) {
    const Range own = within(model.layout.own_rows(), window);
    const auto block = [&](Index i) { return blocks.view().row(i).first(own.size() * width); };
    const auto add = [&](Index estimate, std::span<const double> errors) {
      tally.add_errors(own, errors, estimate);
      residuals[estimate].add(own, block(0), errors);
    };
    for (Index i = 0; i < count; ++i) streams[i].run_into(block(i + 1), window);
    model.comm().agree([&] {
      if (own.empty()) return;
      truth.read(own, block(0));
      shift_steps(block(0), view.runs(model.summary, fold.held.samples), model.lead,
                  truth.shape().complex);
      for (const Index sample : readings.skipped) {
        for (Index i = 0; i < own.size(); ++i)
          std::fill_n(&block(0)[i * width + sample * tube], tube, NAN);
      }
      tally.add_truth(own, block(0));
      for (Index i = 0; i < count; ++i) {
        subtract_truth(model, own, block(0), block(i + 1));
        add(i, block(i + 1));
      }
      if (count == 1) return;
      std::ranges::transform(block(1), block(2), block(1).begin(),
                             [](double first, double second) { return (first + second) / 2; });
      add(2, block(1));
    });
  });
  std::vector<HeldOut> all;
  for (Errors& errors : tally.totals())
    all.push_back({std::move(errors), residuals[all.size()].finish()});
  return all;
}

}  // namespace tqdeim::selection
