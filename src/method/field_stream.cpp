#include "method/field_stream.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/memory_rows.hpp"
#include "core/mesh.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {
namespace {

/// Looking at the machine can take longer than reconstructing a sample, so a model does it once.
Resources with_defaults(const ModelData& model, Resources resources) {
  const Communicator& comm = model.comm();
  if (model.defaults.memory == 0) model.defaults = resolve(comm, {});
  if (resources.memory <= 0) resources.memory = model.defaults.memory;
  if (resources.threads <= 0) resources.threads = model.defaults.threads;
  return resolve(comm, std::move(resources));
}

/// What a model holds beside its estimator's arrays.
double companion_bytes(const ModelData& model) {
  return bytes_of(model.labels) + mesh_bytes(model.labels) +
         to_double(std::ssize(model.history.share) + std::ssize(model.scaling.weights())) *
             real_bytes;
}

}  // namespace

FieldStream::FieldStream(const ModelData& model, std::span<const double> readings,
                         const Resources& resources, int blocks)
    : model_(model),
      readings_(readings),
      rows_read_(channel_rows(model.summary)),
      resources_(with_defaults(model, resources)) {
  samples_ = count_samples(model, readings);
  const Layout& layout = model.layout;
  Shape shape = model.summary.shape;
  shape.space = layout.owners().most();
  shape.samples = samples_;
  // The default budget is what was free with the model already in memory.
  const double estimating = model.estimator->estimate_bytes(
      model.summary, samples_, model.field_layout().slices_per_group());
  const double held =
      resources.memory <= 0
          ? estimating
          : estimating +
                model.estimator->model_bytes(
                    model.summary, std::min(shape.space * layout.groups(), layout.owners().total()),
                    layout.slices_per_group()) +
                companion_bytes(model) +
                readings_memory(to_double(std::ssize(readings)), blocks, resources_.threads);
  const auto needed = [&] {
    return held + blocks * resources_.threads *
                      Pipeline::worker_bytes(shape, layout.groups(), block_rows_);
  };
  // Products of a few rows are slow, but they need less memory.
  block_rows_ = std::max<Index>(24, 120 / shape.samples);
  while (block_rows_ > 1 && needed() > to_double(resources_.memory)) block_rows_ /= 2;
  const double most = layout.comm().max(needed());
  block_rows_ = layout.comm().min(block_rows_);
  require_memory(option("memory"), most, resources_.memory);
  spare_memory_ = resources_.memory - static_cast<Index>(most);

  const CheckedReadings checked(model, readings,
                                resources_.memory - static_cast<Index>(layout.comm().max(held)));
  failed_ = checked.failed;
  estimate_ = model.estimator->estimate(model, checked);
}

Pipeline FieldStream::make_pipeline(std::string phase) const {
  return {model_.field_layout(), samples_, resources_, std::move(phase), block_rows_};
}

void FieldStream::run(Pipeline& pipeline, const Pipeline::RowStep& write, Range window) const {
  const Index slices = model_.field_layout().slices().size();
  pipeline.backward([&](const Tile& tile) { estimate_->fill_tile(tile, slices); },
                    [&](Range rows, std::span<double> values) {
                      finish_rows(model_, rows_read_, readings_, rows, values);
                      write(rows, values);
                    },
                    window);
}

void FieldStream::run_into(Pipeline& pipeline, std::span<double> fields, Range window) const {
  MemorySink sink(within(model_.layout.own_rows(), window), fields);
  run(pipeline, [&](Range rows, std::span<double> values) { sink.write(rows, values); }, window);
}

void finish_rows(const ModelData& model, std::span<const Index> rows_read,
                 std::span<const double> readings, Range rows, std::span<double> values) {
  const ModelSummary& summary = model.summary;
  const Index width = std::ssize(values) / rows.size();
  model.scaling.undo(rows, values);
  if (summary.nonnegative) {
    // The nearest field that is not negative and has the exact readings. The truth is such a
    // field, so this step can only bring us closer to it.
    for (Index sensor = 0; summary.noise == 0 && sensor < std::ssize(rows_read); ++sensor) {
      if (!rows.contains(rows_read[sensor])) continue;
      const auto field = row_in(rows, values, rows_read[sensor]);
      std::ranges::transform(
          readings.subspan(sensor * width, width), field, field.begin(),
          [](double seen, double estimate) { return std::isnan(seen) ? estimate : seen; });
    }
    for (double& value : values) value = std::max(0.0, value);
  }
  for (Index row = rows.begin; summary.masked_places > 0 && row < rows.end; ++row) {
    if (model.masked.has(row)) std::ranges::fill(row_in(rows, values, row), NAN);
  }
}

}  // namespace tqdeim
