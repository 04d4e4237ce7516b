#include "method/data/thin_stretches.hpp"

#include <utility>

#include "core/grid.hpp"

namespace tqdeim {
namespace {

class PartSource final : public LabelledSource {
 public:
  PartSource(RowSource& data, Part part)
      : data_(data), part_(std::move(part)), labels_(labels_of(data)) {
    if (std::ssize(labels_.times) == data.shape().samples * data.shape().times)
      labels_.times = part_.pick(labels_.times);
    for (std::vector<Series>* all : {&labels_.known, &labels_.estimates}) {
      for (Series& each : *all) each.values = part_.pick(each.values);
    }
  }

  [[nodiscard]] std::string name() const override { return data_.name(); }
  [[nodiscard]] Shape shape() const override { return part_.shape_in(data_.shape()); }
  [[nodiscard]] Range own_rows() const override { return data_.own_rows(); }
  [[nodiscard]] const Labels& labels() const override { return labels_; }
  void read(Range rows, std::span<double> values) override {
    part_.read(data_, rows, values, scratch_);
  }
  [[nodiscard]] Index cache_wanted() const override { return data_.cache_wanted(); }
  void limit_cache(Index bytes) override { data_.limit_cache(bytes); }
  [[nodiscard]] bool calls_mpi() const override { return data_.calls_mpi(); }

 private:
  RowSource& data_;
  Part part_;
  Labels labels_;
  std::vector<double> scratch_;
};

/// The runs of at least `shortest` entries of `known` that are thin.
std::vector<Range> thin_runs(std::span<const Index> known, Index sensors, Index shortest) {
  const Index most = std::ranges::max(known);
  std::vector<Range> runs;
  for (Index i = 0; i < std::ssize(known); ++i) {
    if (3 * known[i] > most && (known[i] > sensors || known[i] == most)) continue;
    if (runs.empty() || runs.back().end < i) runs.push_back({i, i});
    ++runs.back().end;
  }
  std::erase_if(runs, [&](Range run) { return run.size() < shortest; });
  return runs;
}

}  // namespace

std::optional<Part> without_thin_stretches(const Survey& survey, Shape shape, Thinning needs) {
  const bool record = shape.samples == 1;
  if (survey.gaps == 0 || (record && !needs.any_length)) return std::nullopt;
  // Scattered gaps make single steps thin by chance, and a cut tears the history of a window.
  constexpr Index shortest_of_record = 24;
  const Index unit = record ? 1 : shape.times;
  std::vector<Range> thin = record ? thin_runs(survey.at_step, needs.sensors, shortest_of_record)
                                   : thin_runs(survey.in_sample, needs.sensors, 1);
  if (thin.empty()) return std::nullopt;
  thin.push_back({shape.samples * shape.times / unit, 0});
  Part part;
  Index kept = 0;
  for (Index from = 0; const Range run : thin) {
    if (run.begin > from) part.steps.push_back({from * unit, run.begin * unit});
    kept += run.begin - std::exchange(from, run.end);
  }
  part.samples = record ? 1 : kept;
  part.times = record ? kept : shape.times;
  if (kept < (record ? shortest_of_record : needs.least_samples)) return std::nullopt;
  return part;
}

std::unique_ptr<LabelledSource> source_of_part(RowSource& data, Part part) {
  return std::make_unique<PartSource>(data, std::move(part));
}

}  // namespace tqdeim
