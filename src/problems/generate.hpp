#pragma once

#include "io/storage/output_file.hpp"
#include "problems/problem.hpp"
#include "tqdeim/core/resources.hpp"

namespace tqdeim::problems {

/// The samples of a problem, split into train and test.
struct SampleSet {
  /// Refuses settings that give no data set. Not collective.
  explicit SampleSet(Problem chosen);

  [[nodiscard]] Shape train_shape() const;
  [[nodiscard]] Shape test_shape() const;

  Problem problem;
  Design design;
  Index samples = 0;
  Index train = 0;
  std::vector<double> parameters;  ///< (sample, parameter), the training samples first
};

/// A seeded choice of `train` among `count` samples: those, rising, and then the others, rising.
std::vector<Index> split_order(Index count, Index train, Index seed);

/// Solves the samples, shared out over the ranks, into /train and /test. Collective.
void generate(const Communicator& comm, const SampleSet& data, io::OutputFile& file,
              const Resources& resources);

}  // namespace tqdeim::problems
