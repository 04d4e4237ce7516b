#pragma once

#include <span>
#include <vector>

#include "core/text.hpp"
#include "method/data/scaling.hpp"
#include "parallel/communicator.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// What a sensor reads: the rows of its place that belong to the observed variables. Each such row
/// of each sensor is a channel, and readings have a row for each channel.
struct Probe {
  Index variables = 1;
  std::vector<Index> observed{0};  ///< rising

  static Probe of(const ModelSummary& model) { return {model.variables, model.observed}; }

  /// The channels of one sensor.
  [[nodiscard]] Index size() const { return std::ssize(observed); }
  [[nodiscard]] Index row(Index place, Index channel) const {
    return place * variables + observed[channel];
  }
  [[nodiscard]] std::vector<Index> rows_of(std::span<const Index> places) const {
    std::vector<Index> rows;
    for (const Index place : places) {
      for (Index channel = 0; channel < size(); ++channel) rows.push_back(row(place, channel));
    }
    return rows;
  }
};

/// The row of the field that each channel of a model reads.
inline std::vector<Index> channel_rows(const ModelSummary& model) {
  return Probe::of(model).rows_of(model.sensors);
}

inline Index count_channels(const ModelSummary& model) {
  return std::ssize(model.sensors) * std::ssize(model.observed);
}

/// "4 sensors", or "4 sensors x 2 variables".
inline std::string channels_text(const ModelSummary& model) {
  const Index each = std::ssize(model.observed);
  return counted(std::ssize(model.sensors), "sensor") +
         (each > 1 ? " x " + counted(each, "variable") : "");
}

inline Index count_places(const ModelSummary& model) { return model.shape.space / model.variables; }

/// Some rows of a source, on every rank. Collective.
std::vector<double> read_rows(const Communicator& comm, RowSource& source,
                              std::span<const Index> wanted);

/// The model's noise in the scaled values of each channel; none without noise.
std::vector<double> scaled_noise(const ModelSummary& model, const Scaling& scaling);

/// Adds normal noise with a standard deviation for each channel. It belongs to the place and the
/// seed, so that all models and rank counts meet the same.
void add_noise(const ModelSummary& model, std::span<const double> levels, Index seed,
               std::span<double> readings);

}  // namespace tqdeim
