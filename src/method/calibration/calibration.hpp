#pragma once

#include "method/calibration/residuals.hpp"
#include "method/data/prepared_source.hpp"

/// From the errors of validation to the intervals and alarms of a model, whatever its estimator.
namespace tqdeim {

/// For data with this survey. Collective.
Probes probes_for(const Communicator& comm, const RowSource& data, const Survey& survey);

/// What validation has found of the winner.
struct Evidence {
  const Probes& probes;
  Knots knots;
  std::vector<Residuals> residuals;      ///< for each horizon
  std::vector<std::vector<Range>> held;  ///< the steps of each fold
  double noise_gain = 0;                 ///< of the winner, if it is known
};

/// Gives a model that has its Validation the TrustData, the expected errors and the baseline.
///
/// Cost: a sweep over the data, and that of learn_witness and measure_losses. Collective.
void calibrate(ModelData& model, PreparedSource& data, Evidence evidence,
               const Resources& resources);

/// What that needs on a rank beside the estimator: in all, and for each of its rows.
std::pair<double, double> calibration_bytes(Shape shape, Index channels);

}  // namespace tqdeim
