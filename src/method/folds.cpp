#include "method/folds.hpp"

#include "core/failure.hpp"
#include "method/estimators/estimator.hpp"
#include "method/estimators/search.hpp"

namespace tqdeim {
namespace {

Shape in_samples(Shape shape) {
  if (shape.samples > 1) return shape;
  const Index blocks = std::min(shape.times, most_folds);
  return {shape.space, blocks, shape.times / blocks, shape.complex};
}

Part part_of(std::span<const Index> samples, Index times) {
  Part part{{}, std::ssize(samples), times};
  for (const Index sample : samples) {
    if (part.steps.empty() || part.steps.back().end != sample * times)
      part.steps.push_back({sample * times, sample * times});
    part.steps.back().end += times;
  }
  return part;
}

}  // namespace

std::vector<Fold> folds_of(const std::string& name, Shape shape, const Labels& labels) {
  if (const Shape kept = least_kept(shape); kept.samples * kept.times < 2) {
    refuse(name,
           fmt::format("{} cannot be both fitted and validated",
                       counted(shape.samples * shape.times, "instant")),
           "give more samples or time steps");
  }
  const Shape cut = in_samples(shape);
  const Index count = std::min(cut.samples, most_folds);
  const std::vector<Index> dealt =
      deal_folds(cut.samples, count, shape.samples == 1 || is_cut_from_record(labels));
  std::vector<Fold> folds;
  for (Index fold = 0; fold < count; ++fold) {
    const Split split(dealt, fold);
    folds.push_back({part_of(split.kept, cut.times), part_of(split.held, cut.times)});
  }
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

}  // namespace tqdeim
