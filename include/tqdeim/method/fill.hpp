#pragma once

#include <mpi.h>

#include <optional>
#include <vector>

#include "tqdeim/core/message.hpp"
#include "tqdeim/core/resources.hpp"
#include "tqdeim/core/rows.hpp"

namespace tqdeim {

/// What a fill has done. It is the same on every rank.
struct Filling {
  Index filled_values = 0;
  /// The RMS error at known values that were hidden from it in the shapes of the gaps, as a share
  /// of the data's variation. None if there was nothing to hide.
  std::optional<double> error{};
  /// The share that the fills which use time have; the rest is from the places' patterns alone.
  double share_with_time = 0;
  std::vector<Message> warnings{};
};

/// Gives `filled` this rank's rows of `data`, with an estimate in the place of each NaN. Known
/// values stay as they are, and so do places without any. A gap gets its expected value given all
/// known ones, for a covariance of the places in each band of frequencies; docs/gaps.md has the
/// details. The labels of a LabelledSource give its variables, and the day or year of one long
/// record. `filled` gets the rows in their order, on the calling thread.
///
/// Cost: about 30,000 operations for each value, shared evenly, and memory for five copies of the
/// data. With less it uses only the patterns of the places and straight lines, and warns.
/// Collective.
Filling fill(MPI_Comm comm, RowSource& data, RowSink& filled, const Resources& resources = {});

}  // namespace tqdeim
