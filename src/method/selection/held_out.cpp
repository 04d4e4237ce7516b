#include "method/selection/held_out.hpp"

#include <deque>

#include "core/failure.hpp"
#include "core/memory_rows.hpp"
#include "linalg/dense.hpp"
#include "method/apply/field_stream.hpp"

namespace tqdeim::selection {
namespace {

/// Where the data had gaps, the sensors read what was filled in. Collective.
std::vector<double> readings_of_part(const ModelData& model,
                                     const std::shared_ptr<PreparedSource>& data, const Part& held,
                                     Index seed) {
  TrainingRows scaled(data, held, TrainingRows::Form::scaled);
  const std::vector<Index> rows = channel_rows(model.summary);
  std::vector<double> readings = read_rows(model.comm(), scaled, rows);
  const Range channels{0, std::ssize(rows)};
  for (Index i = 0; i < channels.end; ++i)
    model.scaling.undo({rows[i], rows[i] + 1}, row_in(channels, std::span(readings), i));
  add_noise(model.summary, std::vector(rows.size(), model.summary.noise), seed, readings);
  return readings;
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
  // Those that stay are spread over the data.
  for (Index fold = 1; is_large(shape) && std::ssize(folds) > 3; ++fold)
    folds.erase(folds.begin() + fold);
  return folds;
}

Shape least_kept(Shape shape) {
  Shape kept = in_samples(shape);
  kept.samples -= ceil_div(kept.samples, most_folds);
  return kept;
}

std::vector<Errors> held_out_errors(std::span<const ModelData* const> models,
                                    const std::shared_ptr<PreparedSource>& data, const Part& held,
                                    Index seed, double unit, Resources resources) {
  const linalg::SingleThreadedBlas one_thread;
  const ModelData& model = *models[0];
  const Index count = std::ssize(models);
  const std::vector<double> readings = readings_of_part(model, data, held, seed);
  resources.progress = {};
  std::deque<FieldStream> streams;
  Index height = 1;
  for (const ModelData* each : models) {
    streams.emplace_back(*each, ReadingsView(each->summary, readings), resources,
                         StreamUse{"", 2, true});
    height = std::max(height, streams.back().window_rows());
  }

  TrainingRows truth(data, held, TrainingRows::Form::given);
  const Index width = truth.shape().doubles_per_row();
  RealMatrix blocks;  // the truth, and then each estimate
  model.comm().agree([&] { blocks = RealMatrix(count + 1, height * width); });
  ErrorTally tally(model, 2 * count - 1, held.samples, unit);
  for_each_piece({0, model.layout.owners().most()}, height, [&](Range window) {
    const Range own = within(model.layout.own_rows(), window);
    const auto block = [&](Index i) { return blocks.view().row(i).first(own.size() * width); };
    for (Index i = 0; i < count; ++i) streams[i].run_into(block(i + 1), window);
    model.comm().agree([&] {
      if (own.empty()) return;
      truth.read(own, block(0));
      tally.add_truth(own, block(0));
      for (Index i = 0; i < count; ++i) {
        subtract_truth(model, own, block(0), block(i + 1));
        tally.add_errors(own, block(i + 1), i);
      }
      if (count == 1) return;
      std::ranges::transform(block(1), block(2), block(0).begin(),
                             [](double first, double second) { return (first + second) / 2; });
      tally.add_errors(own, block(0), 2);
    });
  });
  return tally.totals();
}

}  // namespace tqdeim::selection
