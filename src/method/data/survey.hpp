#pragma once

#include <vector>

#include "linalg/statistics.hpp"
#include "method/data/inspecting_reader.hpp"
#include "method/data/scaling.hpp"
#include "tqdeim/core/inputs.hpp"

namespace tqdeim {

/// What one sweep finds of the training data before anything is learnt from it.
struct Survey {
  std::vector<linalg::Spread> rows;          ///< this rank's
  std::vector<Scaling::Variable> variables;  ///< each with its variation as its scale
  Index gaps = 0;                            ///< values that are missing here and there
  Index values = 0;                          ///< that exist
  /// With `Gaps::fill`, the rows that have a value at each (sample, time), and in each sample.
  std::vector<Index> at_step;
  std::vector<Index> in_sample;
  Index field_rows = 0;        ///< those before the extra ones, which alone count in `variables`
  Scaling::OfSeries series{};  ///< each with its variation as its scale
  std::vector<Index> vanishing{};  ///< the components of vectors that have only rounding errors

  /// The variation of the variable or series that a row belongs to.
  [[nodiscard]] double scale_of(Index row) const {
    return row >= series.first_row ? series.scales[row - series.first_row]
                                   : variables[row % std::ssize(variables)].scale;
  }
};

/// Refuses values that are infinite, and those that are missing unless they are to be filled.
///
/// Cost: one sweep over the data. Collective.
Survey survey_of(const Communicator& comm, RowSource& data, Gaps gaps, const Resources& resources);

/// The root of the sum of the squares of the ranks' norms, in any unit. Collective.
double joint_norm(const Communicator& comm, double norm);

}  // namespace tqdeim
