#pragma once

#include "method/apply/model_data.hpp"

namespace tqdeim {

/// What the sensors of a model read in training, the same on every rank.
struct SensorRecord {
  RealMatrix readings;        ///< steps x channels, in the data's unit: with noise, and gaps filled
  std::vector<bool> missing;  ///< which of them were gaps
  std::vector<Range> runs;    ///< the steps that follow each other
  Index times = 0;            ///< of a sample
  std::vector<double> rounding{};  ///< of each channel, before the noise
};

/// A witness, and what those of the folds have made of their held-out steps.
struct LearntWitness {
  Witness witness;
  std::vector<double> misfit;  ///< at each step; 0 where none was held out
  std::vector<double> height;
  std::vector<double> surprises;  ///< the sizes of some thousand
};

/// `held` has the steps of each fold, and `least_miss` is the share of a sensor's spread below
/// which no miss is worth notice.
///
/// Cost: for c channels, 50 (5 c)^3 + 1.3e8 c operations, shared by the ranks, and four times that
/// of a Watch on all held-out steps. Collective.
LearntWitness learn_witness(const ModelData& model, const SensorRecord& record, Index period,
                            std::span<const std::vector<Range>> held, double least_miss,
                            const Resources& resources);

/// What that needs on a rank, for data of this shape with so many channels.
double witness_bytes(Shape shape, Index channels);

}  // namespace tqdeim
