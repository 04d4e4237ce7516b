#pragma once

#include <span>
#include <vector>

#include "core/sizes.hpp"
#include "core/text.hpp"
#include "method/data/scaling.hpp"
#include "parallel/communicator.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// The places of the field, without the extra ones.
inline Index count_places(const ModelSummary& model) {
  return model.shape.space / model.variables - model.sites - model.known - model.estimates;
}

inline Index count_field_rows(const ModelSummary& model) {
  return count_places(model) * model.variables;
}

/// What is read. A sensor reads the rows of its place that belong to the observed variables. Each
/// such row is a channel, and so is each known input. Readings have a row for each channel.
struct Probe {
  Index variables = 1;
  std::vector<Index> observed{0};  ///< rising
  Index first = 0;                 ///< the place of the tensor from which sensors are numbered
  Range known{};                   ///< the places of the tensor that are always read
  std::vector<double> levels{};    ///< the noise of each variable, or none

  static Probe of(const ModelSummary& model);

  /// The channels of one sensor.
  [[nodiscard]] Index size() const { return std::ssize(observed); }
  [[nodiscard]] Index channels(Index sensors) const { return sensors * size() + known.size(); }
  /// The fewest sensors, from 1 on, with which there are so many channels.
  [[nodiscard]] Index sensors_for(Index wanted) const {
    return std::max<Index>(ceil_div(wanted - known.size(), size()), 1);
  }
  /// These two take places of the tensor.
  [[nodiscard]] Index row(Index place, Index channel) const {
    return place * variables + observed[channel];
  }
  [[nodiscard]] std::vector<Index> rows_of(std::span<const Index> places) const;
  /// That of each channel of a model with these sensors.
  [[nodiscard]] std::vector<Index> channel_rows(std::span<const Index> sensors) const;
  /// The standard deviation of a reading of this row.
  [[nodiscard]] double noise(Index row) const {
    return levels.empty() || known.contains(row / variables) ? 0 : levels[row % variables];
  }
};

inline std::vector<Index> channel_rows(const ModelSummary& model) {
  return Probe::of(model).channel_rows(model.sensors);
}

inline Index count_sensor_channels(const ModelSummary& model) {
  return std::ssize(model.sensors) * std::ssize(model.observed);
}

inline Index count_channels(const ModelSummary& model) {
  return count_sensor_channels(model) + model.known;
}

/// The sensors, and then the known inputs, by the numbers that alarms give them.
std::vector<Index> watched_places(const ModelSummary& model);
/// A Witness has as many channels for each of those, and so sees a known input several times. This
/// is the model's channel for each of its own.
std::vector<Index> watched_channels(const ModelSummary& model);
/// The number of the sensor or known input that a channel belongs to.
inline Index place_of_channel(const ModelSummary& model, Index channel) {
  const Probe probe = Probe::of(model);
  const Index beyond = channel - count_sensor_channels(model);
  return beyond < 0 ? model.sensors[channel / probe.size()]
                    : probe.known.begin + beyond - probe.first;
}

/// "4 sensors", or "4 sensors x 2 variables and 1 known input".
std::string channels_text(const ModelSummary& model);

/// Some rows of a source, on every rank. Collective.
std::vector<double> read_rows(const Communicator& comm, RowSource& source,
                              std::span<const Index> wanted);

/// The model's noise in each channel, in the data's unit.
std::vector<double> channel_noise(const ModelSummary& model);
/// The same in scaled values; none without noise.
std::vector<double> scaled_noise(const ModelSummary& model, const Scaling& scaling);

/// Adds normal noise with a standard deviation for each channel. It belongs to the place and the
/// seed, so that all models and rank counts meet the same.
void add_noise(const ModelSummary& model, std::span<const double> levels, Index seed,
               std::span<double> readings);

}  // namespace tqdeim
