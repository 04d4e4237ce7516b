#include "method/apply/readings.hpp"

#include <cmath>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/places.hpp"
#include "core/text.hpp"
#include "linalg/statistics.hpp"
#include "method/apply/reading_gaps.hpp"
#include "tqdeim/method/reconstruct.hpp"

namespace tqdeim {
namespace {

/// Groups the samples by their failed channels, and returns those that have gaps. Both parts of a
/// complex value that is missing become NaN.
std::vector<Index> find_lacks(const ModelData& model, Shape shape, ScaledReadings& readings) {
  const Index samples = shape.samples;
  const Index width = shape.doubles_per_tube();
  const Index last = shape.complex ? 1 : 0;
  std::vector<Index> with_gaps;
  for (Index sample = 0; sample < samples; ++sample) {
    std::vector<Index> failed;
    bool gappy = false;
    for (Index channel = 0; channel < count_channels(model.summary); ++channel) {
      const auto tube =
          std::span(readings.values).subspan((channel * samples + sample) * width, width);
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
    readings.by_failures[failed].push_back(sample);
    if (gappy) with_gaps.push_back(sample);
  }
  return with_gaps;
}

Error outage_error(const ModelData& model, std::span<const Index> failed, Index sample) {
  std::vector<std::string> names;
  for (const Index channel : failed) names.push_back(channel_text(model, channel));
  return {Error::Code::bad_readings, "readings",
          fmt::format(
              "sample {} has no values from {}, and the other sensors do not determine the field",
              sample, join(names)),
          std::ssize(failed) == count_channels(model.summary)
              ? "leave that sample out with " + option("samples")
              : "fit with more " + option("sensors") + " than " + option("modes") + ", or with " +
                    option("method", "best")};
}

}  // namespace

std::vector<std::string> failed_sensor_warnings(const ModelSummary& model,
                                                std::span<const Index> failed) {
  std::vector<std::string> warnings;
  for (const Index place : failed) {
    const Index sensor = std::ranges::find(model.sensors, place) - model.sensors.begin();
    warnings.push_back(
        (sensor < std::ssize(model.sensors)
             ? fmt::format("sensor {} ({} {})", sensor, model.sites > 0 ? "site" : "place", place)
             : fmt::format("known input {}",
                           place - place_of_channel(model, count_sensor_channels(model)))) +
        " has no readings in some samples; the others stand in for it");
  }
  return warnings;
}

std::vector<Index> failed_sensors(const ModelSummary& model, const ReadingsView& readings) {
  const Index tube = readings.times * (model.shape.complex ? 2 : 1);
  const Index each = std::ssize(readings.values) / count_channels(model);
  std::vector<Index> places;
  for (Index start = 0; start < std::ssize(readings.values); start += tube) {
    if (linalg::spread_of(readings.values.subspan(start, tube), model.shape.complex).count == 0)
      places.push_back(place_of_channel(model, start / each));
  }
  return distinct(std::move(places));
}

std::string channel_text(const ModelData& model, Index channel) {
  std::string row = row_text(model.labels, channel_rows(model.summary)[channel]);
  if (channel >= count_sensor_channels(model.summary)) return row;
  return fmt::format("sensor {} ({})", channel / std::ssize(model.summary.observed), row);
}

Shape shape_of_fields(const ModelData& model, const ReadingsView& readings) {
  const ModelSummary& summary = model.summary;
  Shape shape = summary.shape;
  shape.times = model.comm().max(readings.times);
  check_length(summary, shape.times);
  const Index per_sample =
      product(std::array{count_channels(summary), shape.times, Index{shape.complex ? 2 : 1}});
  shape.samples = model.comm().max(std::ssize(readings.values) / per_sample);
  model.comm().agree([&] {
    if (shape.samples >= 1 && readings.times == shape.times &&
        std::ssize(readings.values) == shape.samples * per_sample)
      return;
    throw Error(Error::Code::bad_readings, "readings",
                fmt::format("they are not whole samples of {} x {} on every rank",
                            channels_text(summary), counted(shape.times, "time step")),
                summary.recall
                    ? "pass (sensor, sample, time) in C order, and their length in Readings::times"
                    : "pass (sensor, sample, time) in C order");
  });
  return shape;
}

ScaledReadings scaled_readings(const ModelData& model, const ReadingsView& readings, Index memory) {
  const Shape shape = shape_of_fields(model, readings);
  ScaledReadings scaled{model.layout_for(shape.times), shape.samples, channel_rows(model.summary),
                        scaled_noise(model.summary, model.scaling)};
  scaled.follows = readings.follows;
  scaled.refusal = std::bind_front(outage_error, std::cref(model));
  const std::vector<Index>& rows = scaled.rows;
  std::vector<Index> with_gaps;
  model.comm().agree([&] {
    scaled.values.assign(readings.values.begin(), readings.values.end());
    with_gaps = find_lacks(model, shape, scaled);
    for (const auto& [failed, samples] : scaled.by_failures) {
      if (failed.size() == rows.size()) throw outage_error(model, failed, samples[0]);
    }
  });
  // What is lacking decides which collective calls follow.
  std::vector<double> pattern(with_gaps.begin(), with_gaps.end());
  for (const auto& [failed, samples] : scaled.by_failures) {
    for (const auto* list : {&failed, &samples}) {
      pattern.push_back(-1);
      pattern.insert(pattern.end(), list->begin(), list->end());
    }
  }
  model.comm().require_same("readings", pattern);
  if (!with_gaps.empty() && !model.summary.recall)
    fill_reading_gaps(model, scaled.values, with_gaps, memory);

  const Index tube = shape.doubles_per_tube();
  const auto row_of_channel = [&](Index channel) {
    return std::span(scaled.values).subspan(channel * shape.samples * tube, shape.samples * tube);
  };
  for (Index channel = 0; channel < std::ssize(rows); ++channel)
    model.scaling.apply({rows[channel], rows[channel] + 1}, row_of_channel(channel));
  for (const auto& [failed, samples] : scaled.by_failures) {
    for (const Index channel : failed) {
      for (const Index sample : samples)
        std::fill_n(&row_of_channel(channel)[sample * tube], tube, 0);
    }
  }
  return scaled;
}

}  // namespace tqdeim
