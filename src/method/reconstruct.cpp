#include "tqdeim/method/reconstruct.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/basis/plan.hpp"
#include "method/field_stream.hpp"
#include "parallel/local_rows.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {
namespace {

/// Looking at the machine can take longer than reconstructing a sample, so a model does it once.
Resources with_defaults(const ModelData& model, Resources resources) {
  const Communicator& comm = model.lift.layout().comm();
  if (model.defaults.memory == 0) model.defaults = resolve(comm, {});
  if (resources.memory <= 0) resources.memory = model.defaults.memory;
  if (resources.threads <= 0) resources.threads = model.defaults.threads;
  return resolve(comm, std::move(resources));
}

/// Straight into the caller's array, which needs no lock.
template <class T>
std::vector<T> reconstruct_in_memory(const Model& model, std::span<const double> readings,
                                     const Resources& resources) {
  const bool complex = model.summary().shape.complex;
  if (complex != std::is_same_v<T, Complex>) {
    refuse("readings",
           complex ? "they are real and the model complex" : "they are complex and the model real",
           "pass the kind that the model was fitted to");
  }
  const linalg::SingleThreadedBlas one_thread;
  FieldStream reconstruction(model.data(), readings, resources);
  std::vector<T> fields;
  model.data().lift.layout().comm().agree([&] {
    const Index size = model.own_rows().size() * reconstruction.coefficients().samples *
                       model.summary().shape.times;
    fields.reserve(size);
    ask_for_huge_pages(fields.data(), size * Index{sizeof(T)});
    fields.resize(size);
  });
  MemorySink sink(model.own_rows(),
                  {reinterpret_cast<double*>(fields.data()), fields.size() * (complex ? 2 : 1)});
  Pipeline pipeline = reconstruction.make_pipeline("reconstruct");
  reconstruction.run(pipeline,
                     [&](Range rows, std::span<double> values) { sink.write(rows, values); });
  return fields;
}

}  // namespace

FieldStream::FieldStream(const ModelData& model, std::span<const double> readings,
                         const Resources& resources, int blocks)
    : model_(model),
      readings_(readings),
      resources_(with_defaults(model, resources)),
      coefficients_(model, readings) {
  const Layout& layout = model.lift.layout();
  Shape shape = model.summary.shape;
  shape.space = layout.owners().most();
  shape.samples = coefficients_.samples;
  // The default budget is what was free with the model already in memory.
  const double held =
      resources.memory <= 0
          ? 0
          : model_memory(model.summary.shape,
                         std::min(shape.space * layout.groups(), layout.owners().total()),
                         layout.slices_per_group(), model.lift.cols(),
                         std::ssize(model.summary.sensors)) +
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
  require_memory("--memory", most, resources_.memory);
  spare_memory_ = resources_.memory - static_cast<Index>(most);
}

Pipeline FieldStream::make_pipeline(std::string phase) const {
  return {model_.layout(), coefficients_.samples, resources_, std::move(phase), block_rows_};
}

void FieldStream::run(Pipeline& pipeline, const Pipeline::RowStep& write, Range window) const {
  pipeline.backward(
      [&](const Tile& tile) {
        for (Index k = 0; k < std::ssize(coefficients_.slices); ++k) {
          coefficients_.lift(model_, k, tile.rows, tile.slice(k));
        }
      },
      [&](Range rows, std::span<double> values) {
        finish(rows, values);
        write(rows, values);
      },
      window);
}

void FieldStream::finish(Range rows, std::span<double> values) const {
  const ModelSummary& summary = model_.summary;
  const Index width = std::ssize(values) / rows.size();
  const auto row = [&](Index place) { return values.subspan((place - rows.begin) * width, width); };
  if (summary.nonnegative) {
    // The nearest field that is not negative and has the exact readings. The truth is such a
    // field, so this step can only bring us closer to it.
    for (Index sensor = 0; summary.noise == 0 && sensor < std::ssize(summary.sensors); ++sensor) {
      if (!rows.contains(summary.sensors[sensor])) continue;
      const auto field = row(summary.sensors[sensor]);
      std::ranges::transform(
          readings_.subspan(sensor * width, width), field, field.begin(),
          [](double seen, double estimate) { return std::isnan(seen) ? estimate : seen; });
    }
    for (double& value : values) value = std::max(0.0, value);
  }
  for (Index place = rows.begin; summary.masked_places > 0 && place < rows.end; ++place) {
    if (model_.masked.has(place)) std::ranges::fill(row(place), NAN);
  }
}

std::vector<double> sample(const Model& model, RowSource& fields) {
  check_fields(model, fields);
  return read_places(model.data().lift.layout().comm(), fields, model.sensors());
}

std::vector<double> sample(const Model& model, std::span<const double> rows, Index samples) {
  MemorySource source =
      local_rows(model.data().lift.layout().comm(), "fields", rows,
                 {0, samples, model.summary().shape.times, model.summary().shape.complex});
  return sample(model, source);
}

std::vector<Index> reconstruct(const Model& model, std::span<const double> readings,
                               RowSink& fields, const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  FieldStream reconstruction(model.data(), readings, resources);
  Pipeline pipeline = reconstruction.make_pipeline("reconstruct");
  reconstruction.run(pipeline, [&](Range rows, std::span<double> values) {
    const std::scoped_lock lock(outside_calls());
    fields.write(rows, values);
  });
  return reconstruction.coefficients().failed;
}

std::vector<double> reconstruct(const Model& model, std::span<const double> readings,
                                const Resources& resources) {
  return reconstruct_in_memory<double>(model, readings, resources);
}

std::vector<Complex> reconstruct(const Model& model, std::span<const Complex> readings,
                                 const Resources& resources) {
  return reconstruct_in_memory<Complex>(model, as_doubles(readings), resources);
}

}  // namespace tqdeim
