#include "method/apply/live_view.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "method/apply/estimates.hpp"
#include "method/apply/inspect_readings.hpp"

namespace tqdeim {
namespace {

/// From the stored arrays that every rank has whole, so that it holds on any machine and rank
/// count. Saved states have it, so it must not change for a model that is released.
Index identity_of(const ModelData& model) {
  std::uint64_t sum = 0;
  const auto add = [&](auto values) {
    sum = checksum_after(sum, {reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  };
  const ModelSummary& summary = model.summary;
  const std::array<Index, 3> facts{summary.shape.space, summary.nonnegative ? 1 : 0,
                                   summary.estimates};
  add(std::span(facts));
  add(std::span(summary.sensors));
  for (const StoredArray& array : model.arrays()) {
    if (!array.rows) continue;
    if (const auto* real = std::get_if<const RealMatrix*>(&array.values)) add((*real)->values());
    if (const auto* slices = std::get_if<const std::vector<Matrix>*>(&array.values))
      add((*slices)->front().values());
  }
  return static_cast<Index>(sum);
}

RealMatrix channel_table(const ModelData& model) {
  const std::vector<Index> rows = channel_rows(model.summary);
  const std::vector<std::array<double, 2>> limits = reading_limits(model);
  RealMatrix table(std::ssize(rows), LiveModel::columns);
  for (Index c = 0; c < table.rows(); ++c) {
    std::ranges::copy(std::array{model.scaling.factor(rows[c]), model.scaling.offset(rows[c]),
                                 limits[c][0], limits[c][1]},
                      &table(c, 0));
  }
  return table;
}

}  // namespace

LiveModel live_view(const ModelData& model) {
  const ModelSummary& summary = model.summary;
  LiveModel live{.period = summary.recall.value_or(Recall()).period,
                 .overreach = first_overreach(summary),
                 .rules = row_rules(model, 0)};
  for (Index i = 0; i < count_horizons(summary); ++i) {
    live.horizons.push_back({i == 0 ? 0 : summary.ahead[i - 1], model.estimator(i).live_terms(),
                             model.trust ? borrowed(model.trust->widths[i]) : nullptr});
  }
  if (live.horizons[0].terms.empty()) {
    refuse("model",
           fmt::format(
               "it is {}, which needs the readings of a whole sample",
               summary.validation ? summary.validation->chosen.estimator : name_of(summary.method)),
           "for live readings, fit with " + option("method", "best") + " and " + option("live") +
               ", or with " + option("method", "window"));
  }
  live.identity = identity_of(model);
  live.channels = channel_table(model);
  live.estimates = RealMatrix(summary.estimates, LiveModel::columns);
  for (Index i = 0; i < summary.estimates; ++i)
    std::ranges::copy(estimate_limits(model.labels.estimates[i]),
                      &live.estimates(i, LiveModel::low));
  const Range own = model.layout.own_rows();
  live.row_scales = RealMatrix(own.size(), 2);
  for (Index row = own.begin; row < own.end; ++row) {
    const bool masked = summary.masked_places > 0 && model.masked.has(row);
    live.row_scales(row - own.begin, LiveModel::factor) = 1 / model.scaling.factor(row);
    live.row_scales(row - own.begin, LiveModel::offset) = masked ? NAN : model.scaling.offset(row);
  }
  if (model.trust) {
    live.witness = borrowed(model.trust->witness);
    live.watched = watched_channels(summary);
  }
  return live;
}

void restore_archive(const Archive::Kind& kind, std::string_view state,
                     const std::function<void(Archive&)>& content) {
  try {
    Archive archive = Archive::reading(kind, state);
    content(archive);
    archive.finish();
  } catch (const BadArchive& fault) {
    throw Error(Error::Code::damaged_file, "state", fault.what(),
                "name another, or remove it to start afresh");
  }
}

}  // namespace tqdeim
