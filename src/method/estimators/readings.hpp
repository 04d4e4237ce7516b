#pragma once

#include <map>
#include <span>
#include <vector>

#include "method/estimators/model_data.hpp"
#include "tqdeim/core/rows.hpp"

namespace tqdeim {

/// Some rows of a source, on every rank. Collective.
std::vector<double> read_rows(const Communicator& comm, RowSource& source,
                              std::span<const Index> wanted);

/// The local slices of the spectrum of rows that every rank has.
std::vector<Matrix> local_spectrum(const Layout& layout, std::span<const double> rows,
                                   Index samples);

/// Refuses readings that are not the same number of whole samples on every rank. Collective.
Index count_samples(const ModelData& model, std::span<const double> readings);

/// For each set of channels that have failed together, the samples in which they have.
using Outages = std::map<std::vector<Index>, std::vector<Index>>;

/// Readings as an estimator gets them: whole samples of finite, scaled values, from at least one
/// sensor. Only a causal estimator also gets gaps, as NaN.
struct CheckedReadings {
  Index samples = 0;
  std::vector<double> values;  ///< (channel, sample, time); zeros where one has failed
  Outages outages;
  std::vector<Index> failed;  ///< the places of the sensors in `outages`, rising

  /// Fills gaps with at most `memory` bytes, and refuses any other readings. Collective.
  CheckedReadings(const ModelData& model, std::span<const double> readings, Index memory);
  /// Of scaled values that are known to be finite.
  CheckedReadings(Index count, std::vector<double> scaled)
      : samples(count), values(std::move(scaled)) {}

  [[nodiscard]] std::vector<Index> failed_channels(Index sample) const;
};

/// Refuses a sample whose field cannot be had without the channels `failed`.
[[noreturn]] void refuse_outage(const ModelData& model, std::span<const Index> failed,
                                Index sample);

/// "sensor 2 (place 17)".
std::string channel_text(const ModelData& model, Index channel);

/// One for each of the places in `failed`.
std::vector<std::string> failed_sensor_warnings(const ModelSummary& model,
                                                std::span<const Index> failed);

}  // namespace tqdeim
