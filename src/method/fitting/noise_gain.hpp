#pragma once

#include "method/apply/model_data.hpp"
#include "method/estimators/training.hpp"

namespace tqdeim {

/// The readings of the first training sample, or of its start, without and with a small noise.
struct Example {
  std::vector<double> readings{};  ///< as two samples, in the data's unit
  Index times = 0;
  double noise = 0;  ///< its standard deviation, in scaled values
};
Example example_of(const Training& training, const ModelData& model);

/// How many times the field's RMS change exceeds that noise, in scaled values; 0 without noise.
///
/// Cost: at most that of reconstructing the example. Collective.
double noise_gain(const ModelData& model, const Example& example);

}  // namespace tqdeim
