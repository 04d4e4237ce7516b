#include "method/estimators/readings.hpp"

#include <cmath>
#include <numeric>
#include <set>

#include "core/failure.hpp"
#include "core/places.hpp"
#include "core/text.hpp"
#include "method/estimators/estimator.hpp"
#include "method/estimators/reading_gaps.hpp"

namespace tqdeim {
namespace {

/// What readings lack. Both parts of a complex value that is missing become NaN.
struct Lacks {
  Outages outages;
  std::vector<Index> gappy_samples;
};

Lacks find_lacks(const ModelData& model, std::span<double> readings, Index samples) {
  const Shape shape = model.summary.shape;
  const Index width = shape.doubles_per_tube();
  const Index last = shape.complex ? 1 : 0;
  Lacks lacks;
  for (Index sample = 0; sample < samples; ++sample) {
    std::vector<Index> failed;
    bool gappy = false;
    for (Index channel = 0; channel < count_channels(model.summary); ++channel) {
      const auto tube = readings.subspan((channel * samples + sample) * width, width);
      Index missing = 0;
      for (Index i = 0; i < width; i += 1 + last) {
        if (std::isfinite(tube[i]) && std::isfinite(tube[i + last])) continue;
        if (!std::isnan(tube[i]) && !std::isnan(tube[i + last])) {
          throw Error(Error::Code::bad_readings, "readings",
                      fmt::format("{} reads inf in sample {} at time {}",
                                  channel_text(model, channel), sample, i / (1 + last)),
                      "make it NaN or an empty cell, which is a gap");
        }
        tube[i] = tube[i + last] = NAN;
        ++missing;
      }
      if (missing == shape.times) failed.push_back(channel);
      gappy = gappy || (missing > 0 && missing < shape.times);
    }
    if (!failed.empty()) lacks.outages[failed].push_back(sample);
    if (gappy) lacks.gappy_samples.push_back(sample);
  }
  return lacks;
}

}  // namespace

std::vector<double> read_rows(const Communicator& comm, RowSource& source,
                              std::span<const Index> wanted) {
  const Index width = source.shape().doubles_per_row();
  std::vector<double> rows;
  comm.agree([&] {
    rows.resize(wanted.size() * width);
    // In the order of the file, which spares a compressed one repeated decoding.
    std::vector<Index> order(wanted.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index i) { return wanted[i]; });
    for (const Index i : order) {
      if (!source.own_rows().contains(wanted[i])) continue;
      source.read({wanted[i], wanted[i] + 1}, std::span(rows).subspan(i * width, width));
    }
  });
  std::vector<Index> owners(wanted.size());
  for (std::size_t i = 0; i < wanted.size(); ++i)
    owners[i] = source.own_rows().contains(wanted[i]) ? comm.rank() : 0;
  comm.max_each(owners);
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    comm.broadcast_bytes(std::as_writable_bytes(std::span(rows).subspan(i * width, width)),
                         narrow(owners[i]));
  }
  return rows;
}

std::vector<Matrix> local_spectrum(const Layout& layout, std::span<const double> rows,
                                   Index samples) {
  const auto frequencies = layout.frequencies();
  const Index width = samples * frequencies.doubles_per_tube();
  const Index count = std::ssize(rows) / width;
  const auto transform = linalg::make_time_transform(frequencies);
  std::vector<Matrix> slices(layout.slices().size(), Matrix(count, samples));
  const Index batch = std::clamp<Index>(64 / samples, 1, std::max<Index>(count, 1));
  Matrix all(frequencies.count(), batch * samples);
  for_each_piece({0, count}, batch, [&](Range some) {
    const MatrixView spectrum = all.view().left(some.size() * samples);
    transform->forward(&rows[some.begin * width], spectrum);
    for (Index k = 0; k < std::ssize(slices); ++k) {
      std::ranges::copy(spectrum.row(layout.slices().begin + k), &slices[k](some.begin, 0));
    }
  });
  return slices;
}

std::vector<std::string> failed_sensor_warnings(const ModelSummary& model,
                                                std::span<const Index> failed) {
  std::vector<std::string> warnings;
  for (const Index place : failed) {
    warnings.push_back(fmt::format(
        "sensor {} (place {}) has no readings in some samples; the others stand in for it",
        std::ranges::find(model.sensors, place) - model.sensors.begin(), place));
  }
  return warnings;
}

std::string channel_text(const ModelData& model, Index channel) {
  const Probe probe = Probe::of(model.summary);
  const Index sensor = channel / probe.size();
  return fmt::format(
      "sensor {} ({})", sensor,
      row_text(model.labels, probe.row(model.summary.sensors[sensor], channel % probe.size())));
}

void refuse_outage(const ModelData& model, std::span<const Index> failed, Index sample) {
  std::vector<std::string> names;
  for (const Index channel : failed) names.push_back(channel_text(model, channel));
  throw Error(
      Error::Code::bad_readings, "readings",
      fmt::format(
          "sample {} has no values from {}, and the other sensors do not determine the field",
          sample, join(names)),
      std::ssize(failed) == count_channels(model.summary)
          ? "leave that sample out with " + option("samples")
          : "fit with more " + option("sensors") + " than " + option("modes") + ", or with " +
                option("method", "best"));
}

Index count_samples(const ModelData& model, std::span<const double> readings) {
  const ModelSummary& summary = model.summary;
  const Index per_sample = count_channels(summary) * summary.shape.doubles_per_tube();
  const Index samples = model.comm().max(std::ssize(readings) / per_sample);
  model.comm().agree([&] {
    if (samples < 1 || std::ssize(readings) != samples * per_sample) {
      throw Error(
          Error::Code::bad_readings, "readings",
          fmt::format("they are not whole samples of {} x {} on every rank", channels_text(summary),
                      counted(summary.shape.times, "time step")),
          model.estimator->is_causal()
              ? "pass (sensor, sample, time) in C order, to Model::with_times of their length"
              : "pass (sensor, sample, time) in C order");
    }
  });
  return samples;
}

std::vector<Index> CheckedReadings::failed_channels(Index sample) const {
  for (const auto& [channels, affected] : outages) {
    if (std::ranges::binary_search(affected, sample)) return channels;
  }
  return {};
}

CheckedReadings::CheckedReadings(const ModelData& model, std::span<const double> readings,
                                 Index memory)
    : samples(count_samples(model, readings)) {
  const std::vector<Index> rows = channel_rows(model.summary);
  Lacks lacks;
  model.comm().agree([&] {
    values.assign(readings.begin(), readings.end());
    lacks = find_lacks(model, values, samples);
    std::set<Index> places;
    for (const auto& [channels, affected] : lacks.outages) {
      if (channels.size() == rows.size()) refuse_outage(model, channels, affected[0]);
      for (const Index channel : channels) places.insert(rows[channel] / model.summary.variables);
    }
    failed.assign(places.begin(), places.end());
  });
  // What is lacking decides which collective calls follow.
  std::vector<double> pattern(lacks.gappy_samples.begin(), lacks.gappy_samples.end());
  for (const auto& [channels, affected] : lacks.outages) {
    for (const auto* list : {&channels, &affected}) {
      pattern.push_back(-1);
      pattern.insert(pattern.end(), list->begin(), list->end());
    }
  }
  model.comm().require_same("readings", pattern);
  if (!lacks.gappy_samples.empty() && !model.estimator->is_causal())
    fill_reading_gaps(model, values, lacks.gappy_samples, memory);
  const Index tube = model.summary.shape.doubles_per_tube();
  for (Index channel = 0; channel < std::ssize(rows); ++channel) {
    model.scaling.apply({rows[channel], rows[channel] + 1},
                        std::span(values).subspan(channel * samples * tube, samples * tube));
  }
  outages = std::move(lacks.outages);
  for (const auto& [channels, affected] : outages) {
    for (const Index channel : channels) {
      for (const Index sample : affected)
        std::fill_n(&values[(channel * samples + sample) * tube], tube, 0);
    }
  }
}

}  // namespace tqdeim
