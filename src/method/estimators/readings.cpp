#include "method/estimators/readings.hpp"

#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "core/failure.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

/// Sets the readings of failed sensors to zero, and refuses any other value that is not finite.
Outages find_outages(const ModelSummary& model, std::span<double> readings, Index samples) {
  const Index width = model.shape.doubles_per_tube();
  const Index parts = model.shape.complex ? 2 : 1;
  Outages outages;
  for (Index sample = 0; sample < samples; ++sample) {
    std::vector<Index> failed;
    for (Index sensor = 0; sensor < std::ssize(model.sensors); ++sensor) {
      const auto tube = readings.subspan((sensor * samples + sample) * width, width);
      const auto bad =
          std::ranges::find_if(tube, [](double value) { return !std::isfinite(value); });
      if (bad == tube.end()) continue;
      Index missing = 0;
      while (missing < width && std::isnan(tube[missing])) missing += parts;
      if (missing < width) {
        throw Error(Error::Code::bad_readings, "readings",
                    fmt::format("sensor {} (place {}) reads {} in sample {} at time {}", sensor,
                                model.sensors[sensor], *bad, sample, (bad - tube.begin()) / parts),
                    "fill the gap, or make all that sensor's readings of the sample NaN");
      }
      std::ranges::fill(tube, 0);
      failed.push_back(sensor);
    }
    if (!failed.empty()) outages[failed].push_back(sample);
  }
  return outages;
}

}  // namespace

std::vector<double> read_places(const Communicator& comm, RowSource& source,
                                std::span<const Index> places) {
  const Index width = source.shape().doubles_per_row();
  std::vector<double> rows;
  comm.agree([&] {
    rows.resize(places.size() * width);
    // In the order of the file, which spares a compressed one repeated decoding.
    std::vector<Index> order(places.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index i) { return places[i]; });
    for (const Index i : order) {
      if (!source.own_rows().contains(places[i])) continue;
      source.read({places[i], places[i] + 1}, std::span(rows).subspan(i * width, width));
    }
  });
  std::vector<Index> owners(places.size());
  for (std::size_t i = 0; i < places.size(); ++i)
    owners[i] = source.own_rows().contains(places[i]) ? comm.rank() : 0;
  comm.max_each(owners);
  for (std::size_t i = 0; i < places.size(); ++i) {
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

void refuse_outage(const ModelSummary& model, std::span<const Index> failed, Index sample) {
  std::vector<std::string> names;
  for (const Index sensor : failed)
    names.push_back(fmt::format("sensor {} (place {})", sensor, model.sensors[sensor]));
  throw Error(
      Error::Code::bad_readings, "readings",
      fmt::format(
          "sample {} has no values from {}, and the other sensors do not determine the field",
          sample, join(names)),
      failed.size() == model.sensors.size()
          ? "leave that sample out with " + option("samples")
          : "fit with more " + option("sensors") + " than " + option("modes") + ", or with " +
                option("method", "t-wiener"));
}

Index count_samples(const ModelData& model, std::span<const double> readings) {
  const ModelSummary& summary = model.summary;
  const Index per_sample = std::ssize(summary.sensors) * summary.shape.doubles_per_tube();
  const Index samples = model.comm().max(std::ssize(readings) / per_sample);
  model.comm().agree([&] {
    if (samples < 1 || std::ssize(readings) != samples * per_sample) {
      throw Error(Error::Code::bad_readings, "readings",
                  fmt::format("they are not whole samples of {} x {} on every rank",
                              counted(std::ssize(summary.sensors), "sensor"),
                              counted(summary.shape.times, "time step")),
                  "pass (sensor, sample, time) in C order");
    }
  });
  return samples;
}

CheckedReadings::CheckedReadings(const ModelData& model, std::span<const double> readings)
    : samples(count_samples(model, readings)) {
  const ModelSummary& summary = model.summary;
  model.comm().agree([&] {
    values.assign(readings.begin(), readings.end());
    outages = find_outages(summary, values, samples);
    std::set<Index> places;
    for (const auto& [sensors, affected] : outages) {
      if (sensors.size() == summary.sensors.size()) refuse_outage(summary, sensors, affected[0]);
      for (const Index sensor : sensors) places.insert(summary.sensors[sensor]);
    }
    failed.assign(places.begin(), places.end());
  });
}

}  // namespace tqdeim
