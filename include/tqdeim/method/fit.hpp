#pragma once

#include <mpi.h>

#include <span>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/core/rows.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// Learns a basis and places the sensors. A place that is NaN throughout is masked. Collective.
Model fit(MPI_Comm comm, RowSource& train, const FitOptions& options,
          const Resources& resources = {});

/// The same for rows in memory. `rows` holds this rank's places as (place, sample, time) in
/// C order. The ranks hold consecutive places, any number each. Collective.
Model fit(MPI_Comm comm, std::span<const double> rows, Index samples, Index times,
          const FitOptions& options, const Resources& resources = {});
Model fit(MPI_Comm comm, std::span<const Complex> rows, Index samples, Index times,
          const FitOptions& options, const Resources& resources = {});

}  // namespace tqdeim
