#pragma once

#include "method/apply/trust_data.hpp"
#include "method/data/scaling.hpp"
#include "tqdeim/core/rows.hpp"

/// The best guess without any sensor.
namespace tqdeim {

struct Baseline {
  UsualSample usual;
  /// Of each sample from the mean of the others, with each place counted by its weight.
  double rms_error = 0;
};

/// Of the values that exist.
///
/// Cost: one sweep over the data. Collective.
Baseline baseline_of(const Communicator& comm, RowSource& data, const Scaling& scaling);

/// What it holds for each row of data of this shape.
double usual_bytes(Shape shape);

/// The norm of the `values` of this rank's row `own` less the usual sample, which repeats if they
/// are longer. Only the times and the kind of number of `shape` count. NaN is left out.
double distance_from_usual(const UsualSample& usual, Index own, std::span<const double> values,
                           Shape shape);

}  // namespace tqdeim
