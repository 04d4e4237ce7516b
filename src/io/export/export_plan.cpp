#include "io/export/export_plan.hpp"

#include <bit>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/lists.hpp"
#include "io/readings/sensor_columns.hpp"
#include "method/apply/assessed.hpp"
#include "method/apply/live_view.hpp"

namespace tqdeim::io {
namespace {

std::vector<Index> rows_to_export(const ModelData& model, std::vector<Index> places) {
  const ModelSummary& summary = model.summary;
  const Index count = count_places(summary);
  if (places.empty()) places = indices_below(count);
  std::vector<bool> listed(count);
  std::vector<Index> rows;
  for (const Index place : places) {
    if (!Range{0, count}.contains(place) || listed[place]) {
      refuse(option("places"),
             fmt::format(
                 "place {} {}", place,
                 Range{0, count}.contains(place) ? "is listed twice" : "is none of the model's"),
             fmt::format("list each once, from 0 to {}", count - 1));
    }
    listed[place] = true;
    for (Index j = 0; j < summary.variables; ++j) rows.push_back(place * summary.variables + j);
  }
  for (Index row = model.row_of_estimate(0); row < summary.shape.space; ++row) rows.push_back(row);
  return rows;
}

/// Only dates or a unit say that a step is a time at all.
double seconds_of_a_step(const Clock& clock) {
  const bool timed =
      clock.calendar != Calendar::none || (!clock.units.empty() && same_units(clock.units, "s"));
  return timed && clock.months == 0 && clock.offsets.empty() ? clock.step : 0;
}

Index cycle_with_pause(const ModelData& model) {
  const Index period = model.summary.recall.value_or(Recall()).period;
  return period > 0 && model.labels.clock.cycle > period ? model.labels.clock.cycle : 0;
}

}  // namespace

ExportPlan::ExportPlan(const Model& whole, const ExportOptions& options)
    : model(whole),
      exported{live_view(model.data()),
               options.reject,
               options.interval,
               seconds_of_a_step(model.labels().clock),
               cycle_with_pause(model.data()),
               channel_headings({model.summary(), model.labels()}),
               names_of(model.labels().estimates)},
      rows(rows_to_export(model.data(), options.places)) {
  check_trust_options(model.data(), {options.interval, options.reject});
  RowRules& rules = exported.live.rules;
  rules.field_rows = std::ssize(rows) - model.summary().estimates * rules.variables;
  for (Index& row : rules.rows_read) {
    const auto found = std::ranges::find(rows, row);
    row = found == rows.end() ? -1 : found - rows.begin();
  }
}

void ExportPlan::write_model(const PendingFile* file) {
  const Communicator& comm = model.data().comm();
  const Range own = model.data().layout.own_rows();
  std::uint64_t checksum = 0;
  Index written = 0;
  const auto add = [&](std::string_view bytes) {
    file->write(bytes, std::exchange(written, written + std::ssize(bytes)));
    checksum = checksum_after(checksum, bytes);
  };
  comm.on_root([&] { add(exported.head()); });
  RealMatrix block;
  for (const ConstRealView array : exported.row_arrays()) {
    for_each_piece(
        {0, std::ssize(rows)}, ceil_div(mebibyte / real_bytes, array.cols), [&](Range some) {
          block.reset(some.size(), array.cols);
          for (Index i = some.begin; i < some.end; ++i) {
            if (own.contains(rows[i]))
              std::ranges::copy(array.row(rows[i] - own.begin), &block(i - some.begin, 0));
          }
          comm.sum_each(block.values());
          comm.on_root([&] {
            add({reinterpret_cast<const char*>(block.values().data()),
                 block.values().size_bytes()});
          });
        });
  }
  comm.on_root([&] {
    const auto bytes = std::bit_cast<std::array<char, sizeof checksum>>(checksum);
    add({bytes.data(), bytes.size()});
  });
}

const Quantity& ExportPlan::quantity_of_row(Index row) const {
  return quantity_of(model.labels(), row);
}

const Quantity& ExportPlan::quantity_of_reading(Index channel) const {
  const std::vector<Index>& observed = model.summary().observed;
  const Index beyond = channel - count_sensor_channels(model.summary());
  return beyond < 0 ? quantity_of_row(observed[channel % std::ssize(observed)])
                    : model.labels().known[beyond].what;
}

}  // namespace tqdeim::io
