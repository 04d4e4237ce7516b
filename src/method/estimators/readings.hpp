#pragma once

#include <map>
#include <span>
#include <vector>

#include "method/estimators/model_data.hpp"
#include "tqdeim/core/rows.hpp"

namespace tqdeim {

/// The rows `places` of a source, on every rank. Collective.
std::vector<double> read_places(const Communicator& comm, RowSource& source,
                                std::span<const Index> places);

/// The local slices of the spectrum of rows that every rank has.
std::vector<Matrix> local_spectrum(const Layout& layout, std::span<const double> rows,
                                   Index samples);

/// Refuses readings that are not the same number of whole samples on every rank. Collective.
Index count_samples(const ModelData& model, std::span<const double> readings);

/// For each set of sensors that have failed together, the samples in which they have.
using Outages = std::map<std::vector<Index>, std::vector<Index>>;

/// Readings as an estimator gets them: whole samples of finite values, from at least one sensor.
struct CheckedReadings {
  Index samples = 0;
  std::vector<double> values;  ///< (sensor, sample, time); zeros where a sensor has failed
  Outages outages;
  std::vector<Index> failed;  ///< the places of the sensors in `outages`, rising

  /// Refuses any other readings. Collective.
  CheckedReadings(const ModelData& model, std::span<const double> readings);
};

/// Refuses a sample whose field cannot be had without the sensors `failed`.
[[noreturn]] void refuse_outage(const ModelSummary& model, std::span<const Index> failed,
                                Index sample);

/// One for each of the places in `failed`.
std::vector<std::string> failed_sensor_warnings(const ModelSummary& model,
                                                std::span<const Index> failed);

}  // namespace tqdeim
