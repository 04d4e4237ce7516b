#pragma once

#include <mpi.h>

#include <span>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/core/rows.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// Learns a basis, places the sensors, and forms the estimator of the field from their readings.
///
/// By default this is Algorithm 2 of Chellappa, Feng and Benner. The t-SVD of the training tensor
/// gives the basis U, the pivoted QR of its first Fourier slice gives the sensors p, and then
///
///   field = U * U(p, :, :)^-1 * readings,
///
/// where * is the t-product. docs/methods.md has the other methods.
///
/// - `train`: (m places, l samples, q times), real or complex. A place without any finite value
///   is masked. Other infinities are refused, and so is NaN unless gaps are to be filled. If it is
///   a LabelledSource, its labels go to the model, and say how many variables it has.
/// - `options`: the same on every rank. One of modes, sensors, tolerance, target_error, budget and
///   keep must be set.
/// - `resources`: by default the rank's share of the machine. Data that does not fit is read in
///   several sweeps, and a budget too small even for that is refused with the least that works.
///
/// Returns a model in which each rank has the places that it has of `train`.
///
/// Cost: for n modes and real data, about 4 m l (l + n) q operations, shared evenly by the ranks,
/// and one exchange of the whole tensor between them; twice that for complex data. Collective.
Model fit(MPI_Comm comm, RowSource& train, const FitOptions& options,
          const Resources& resources = {});

/// The same for rows in memory. `rows` holds this rank's places as (place, sample, time) in
/// C order. The ranks hold consecutive places, any number each. Collective.
Model fit(MPI_Comm comm, std::span<const double> rows, Index samples, Index times,
          const FitOptions& options, const Resources& resources = {});
Model fit(MPI_Comm comm, std::span<const Complex> rows, Index samples, Index times,
          const FitOptions& options, const Resources& resources = {});

/// How a fit would use the machine.
struct FitPlan {
  FitOptions options{};    ///< with the modes and sensors that follow from those given
  Resources resources{};   ///< with their defaults filled in
  std::string strategy{};  ///< as docs/scale.md lists them
  Index ranks = 1;
  Index ranks_per_slice = 1;
  int threads = 1;
  bool streamed = false;  ///< the data is read in several sweeps, and never held
  bool pivot_on_one_rank = true;
  double memory = 0;     ///< the peak bytes of one rank, beyond those of an idle process
  double exchanged = 0;  ///< bytes sent by all ranks together
};

/// The plan for these ranks, or for so many `ranks` of another machine, which has only the limits
/// that `resources` name. Refuses options and budgets that cannot work.
///
/// Cost: it reads no values. Collective.
FitPlan plan_fit(MPI_Comm comm, const RowSource& train, const FitOptions& options,
                 const Resources& resources = {}, Index ranks = 0);

}  // namespace tqdeim
