#pragma once

#include "method/filling/band_frame.hpp"

namespace tqdeim {

/// Estimates the NaN among this rank's `rows`, in place. Each row has about the mean 0 and the
/// spread 1. `own` is the share of its variance in each band that a row is given as its own.
///
/// Cost: about 7,000 operations for each value, and 50 sums of a 32 x steps matrix over the ranks.
/// Collective.
void fill_by_bands(const Communicator& comm, RealView rows, Periods periods, double own);

/// What that needs beside so many rows.
double band_fill_bytes(Index rows, Periods periods);

}  // namespace tqdeim
