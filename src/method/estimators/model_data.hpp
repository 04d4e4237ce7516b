#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "method/prepare/mask.hpp"
#include "method/prepare/probe.hpp"
#include "method/prepare/scaling.hpp"
#include "parallel/spectrum.hpp"
#include "tqdeim/core/resources.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

class Reconstructor;

/// What an estimator has learnt, by name. The first two kinds have a matrix for every local slice.
struct Arrays {
  std::map<std::string, Spectrum> by_place;          ///< of which this rank has some rows
  std::map<std::string, std::vector<Matrix>> small;  ///< which it has whole
  /// Real, and the same for all slices. Of one with a row for each place, a rank has its own rows.
  std::map<std::string, std::shared_ptr<const RealMatrix>> tables;
};

/// What the channels read in training, in the data's unit. It fills gaps in readings, and tells
/// readings that are far off. A model of format 1 has none, and a causal one only the ranges.
struct SensorHistory {
  Index samples = 0;
  /// This rank's even share of the doubles of (channel, sample, time).
  std::vector<double> share{};
  /// The least and the largest value of each channel, over all training samples.
  std::vector<double> ranges{};
};

/// The doubles of a whole history of so many samples.
inline Index history_size(const ModelSummary& model, Index samples) {
  return product(std::array{count_channels(model), samples, model.shape.doubles_per_tube()});
}

/// What a Model holds: labels, sensors, and an estimator with its arrays.
struct ModelData {
  ModelSummary summary;
  const Reconstructor* estimator = nullptr;
  /// That of the arrays. With a single slice, which then serves every frequency, each rank has its
  /// own rows of it.
  Layout layout;
  Mask masked;
  Labels labels{};
  Scaling scaling{};  ///< between the data and the estimator
  SensorHistory history{};
  Arrays arrays{};
  std::vector<double> expected_error{};  ///< for this rank's own rows, or empty
  std::vector<Message> warnings{};       ///< if it was fitted here; the summary spells them out

  mutable Resources defaults{};  ///< of this machine, from the first reconstruction on

  [[nodiscard]] const Communicator& comm() const { return layout.comm(); }
  [[nodiscard]] Layout field_layout() const {
    return layout.with(linalg::frequencies_of(summary.shape));
  }
};

}  // namespace tqdeim
