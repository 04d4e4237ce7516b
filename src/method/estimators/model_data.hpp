#pragma once

#include <map>
#include <string>
#include <vector>

#include "method/basis/mask.hpp"
#include "parallel/spectrum.hpp"
#include "tqdeim/core/resources.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

class Estimator;

/// What an estimator has learnt, by name. Each array has a matrix for every local slice.
struct Arrays {
  std::map<std::string, Spectrum> by_place;          ///< of which this rank has some rows
  std::map<std::string, std::vector<Matrix>> small;  ///< which it has whole
};

/// What a Model holds: labels, sensors, and an estimator with its arrays.
struct ModelData {
  ModelSummary summary;
  const Estimator* estimator = nullptr;
  /// That of the arrays. With a single slice, which then serves every frequency, each rank has its
  /// own rows of it.
  Layout layout;
  Mask masked;
  Labels labels{};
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
