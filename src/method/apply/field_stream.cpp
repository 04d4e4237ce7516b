#include "method/apply/field_stream.hpp"

#include <atomic>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/memory_rows.hpp"
#include "core/mesh.hpp"
#include "core/threads.hpp"
#include "method/basis/plan.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {
namespace {

double model_bytes(const ModelData& model) {
  const Layout& layout = model.layout;
  const Index rows = std::min(layout.owners().most() * layout.groups(), layout.owners().total());
  double bytes =
      model_overhead(model.summary.shape) + bytes_of(model.labels) + mesh_bytes(model.labels) +
      to_double(std::ssize(model.history.share) + std::ssize(model.scaling.weights())) * real_bytes;
  for (const StoredArray& array : model.arrays())
    bytes += array.bytes(rows, layout.groups(), model.summary.shape.complex);
  return bytes;
}

}  // namespace

FieldStream::FieldStream(const ModelData& model, const ReadingsView& readings,
                         const Resources& resources, StreamUse use)
    : clips(model.summary.nonnegative),
      model_(model),
      readings_(readings.values),
      use_(std::move(use)),
      resources_(with_defaults(model, resources)),
      shape_(shape_of_fields(model, readings)),
      layout_(model.layout_for(shape_.times)),
      rules_(row_rules(model, use_.horizon)) {
  plan_blocks(resources);
  ScaledReadings scaled = scaled_readings(model, readings, resources_.memory - held_);
  // Each thread takes a few MiB for the features of its instants.
  if (spare_memory_ > 64 * mebibyte * threads()) scaled.threads = threads();
  std::set<Index> places;
  for (const auto& [channels, samples] : scaled.by_failures) {
    for (const Index channel : channels) places.insert(place_of_channel(model.summary, channel));
  }
  failed_.assign(places.begin(), places.end());
  estimate_ = model.estimator(use_.horizon).estimate(scaled);
}

void FieldStream::plan_blocks(const Resources& given) {
  const Communicator& comm = layout_.comm();
  double held = model_.estimator(use_.horizon).estimate_bytes(shape_, layout_.slices_per_group());
  held += use_.beside;
  // The default budget is what was free with the model already in memory.
  if (given.memory > 0)
    held += model_bytes(model_) +
            readings_memory(to_double(std::ssize(readings_)), use_.pipelines, threads());
  held = comm.max(held);
  const Shape share{layout_.owners().most(), shape_.samples, shape_.times, shape_.complex};
  const auto needed = [&] {
    return held + use_.pipelines * threads() *
                      Pipeline::worker_bytes(share, layout_.groups(), least_rows_);
  };
  // Products of a few rows are slow, but they need less memory.
  least_rows_ = std::max<Index>(24, 120 / shape_.samples);
  while (least_rows_ > 1 && needed() > to_double(resources_.memory)) least_rows_ /= 2;
  require_memory(option("memory"), needed(), resources_.memory);
  held_ = static_cast<Index>(held);
  spare_memory_ = resources_.memory - static_cast<Index>(needed());
  if (use_.shares_memory)
    least_rows_ =
        std::clamp<Index>(mebibyte / real_bytes / shape_.doubles_per_row(), 1, least_rows_);
}

Index FieldStream::block_rows() const {
  return Pipeline::block_rows(
      {layout_.owners().most(), shape_.samples, shape_.times, shape_.complex}, layout_.groups(),
      least_rows_);
}

Index FieldStream::window_rows(Index more) const {
  return std::min(block_rows() * threads() + more / (shape_.doubles_per_row() * real_bytes),
                  layout_.owners().most());
}

Pipeline FieldStream::make_pipeline(bool heard) const {
  return {layout_, shape_.samples, heard ? resources_ : Resources{.threads = threads()}, use_.phase,
          least_rows_};
}

void FieldStream::for_each_block(const Pipeline::RowStep& step, Range window) {
  const Index most = layout_.owners().most();
  const Index height = block_rows();
  const Index width = shape_.doubles_per_row();
  window = within({0, most}, window);
  const Index count = ceil_div(window.size(), height);
  const auto workers = static_cast<int>(std::min<Index>(threads(), count));
  std::atomic<Index> next = 0;
  const auto work = [&](int worker) {
    for (Index i = next++; i < count; i = next++) {
      const Range offsets = within(window, {i * height, (i + 1) * height});
      const Range rows = within(layout_.own_rows(), offsets);
      if (!rows.empty()) step(rows, blocks_[worker].first(rows.size() * width));
      if (worker == 0 && resources_.progress)
        resources_.progress(use_.phase, to_double(offsets.end) / to_double(most));
    }
  };
  layout_.comm().agree([&] {
    while (std::ssize(blocks_) < workers) blocks_.emplace_back(height * width);
    run_workers(workers, [&](int worker) {
      try {
        work(worker);
      } catch (...) {
        next = count;  // so that the other workers stop too
        throw;
      }
    });
  });
}

void FieldStream::run(const Pipeline::RowStep& write, Range window) {
  const bool has_slices = !estimate_.over_frequencies.empty();
  const auto complete = [&](Range rows, std::span<double> values) {
    const Index first = layout_.own_rows().begin;
    bool adds = has_slices;
    for (const InstantLift& lift : estimate_.over_instants)
      lift.form({rows.begin - first, rows.end - first}, values, std::exchange(adds, true));
    finish_rows(rows, values);
    const Range shown = use_.with_extra_rows ? rows : overlap(rows, model_.field_rows());
    if (!shown.empty()) write(shown, values.first(shown.size() * shape_.doubles_per_row()));
  };
  if (!has_slices) {
    for_each_block(complete, window);
    return;
  }
  if (!pipeline_) pipeline_.emplace(layout_, shape_.samples, resources_, use_.phase, least_rows_);
  const auto fill = [&](const Tile& tile) {
    for (Index k = 0; k < layout_.slices().size(); ++k)
      estimate_.fill_slice(k, tile.rows, tile.slice(k));
  };
  pipeline_->backward(fill, complete, window);
}

void FieldStream::run_into(std::span<double> fields, Range window) {
  MemorySink sink(within(layout_.own_rows(), window), fields);
  run([&](Range rows, std::span<double> values) { sink.write(rows, values); }, window);
}

void FieldStream::finish_rows(Range rows, std::span<double> values) const {
  model_.scaling.undo(rows, values);
  if (clips) rules_.clip(readings_, rows, values);
  for (Index row = rows.begin; model_.summary.masked_places > 0 && row < rows.end; ++row) {
    if (model_.masked.has(row)) std::ranges::fill(row_in(rows, values, row), NAN);
  }
}

}  // namespace tqdeim
