#pragma once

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

/// Refuses fields that do not fit a model of this shape. Not collective.
void check_shape(Shape expected, const RowSource& fields);
/// Refuses fields that have another shape or other rows than the model's. Collective.
void check_fields(const Model& model, const RowSource& fields);

/// One for each of the places in `failed`.
std::vector<std::string> failed_sensor_warnings(const ModelSummary& model,
                                                std::span<const Index> failed);

/// What a model makes of some readings.
struct Coefficients {
  Index samples = 0;
  std::vector<Matrix> slices;  ///< m x samples, for each local slice of the field
  std::vector<Index> failed;   ///< the places of sensors that have no readings of some sample

  /// Collective.
  Coefficients(const ModelData& model, std::span<const double> readings);

  /// Local slice `k` of the fields, for some of this rank's rows.
  void lift(const ModelData& model, Index k, Range rows, MatrixView fields) const;
};

}  // namespace tqdeim
