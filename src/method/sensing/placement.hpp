#pragma once

#include <span>
#include <vector>

#include "method/basis/basis.hpp"
#include "method/sensing/joint.hpp"

namespace tqdeim {

/// The sensors chosen so far, and the rules for the next: kept places come first, forbidden and
/// masked ones never, and gains count for each unit of cost. Every sampler chooses through it.
class Placement {
 public:
  /// Refuses rules that cannot be met with `count` sensors. `masked` are among `rows` rows.
  static void check(const FitOptions& options, const Probe& probe, const Mask& masked, Index rows,
                    Index count);

  /// The places that are neither masked nor forbidden.
  static Index count_open(const FitOptions& options, const Probe& probe, const Mask& masked,
                          Index rows);

  /// Checks the rules too. `options` have the final number of sensors, and must outlive it.
  Placement(const Basis& basis, const FitOptions& options, Probe probe);

  [[nodiscard]] const std::vector<Index>& sensors() const { return sensors_; }
  [[nodiscard]] const Probe& probe() const { return probe_; }
  /// Those that the sensors read.
  [[nodiscard]] std::vector<Index> rows() const { return probe_.rows_of(sensors_); }
  [[nodiscard]] Index placed() const { return std::ssize(sensors_); }
  [[nodiscard]] Index wanted() const { return options_.sensors; }
  [[nodiscard]] bool complete() const { return placed() == wanted(); }
  /// Whether the next sensor is a kept place, which needs no gains.
  [[nodiscard]] bool next_is_kept() const { return placed() < std::ssize(options_.keep); }

  /// Adds and returns the best place among those whose gain exceeds `least`; -1 if there is none.
  /// This rank has `gains` for the rows from `first` on, and that of a place stands in its first
  /// row. Collective over `comm`.
  Index choose(const Communicator& comm, std::span<const double> gains, Index first, double least);

  /// Tells the callback how many are placed, and so lets it stop the fit. Collective over all
  /// ranks.
  void report(const Basis& basis, const Resources& resources) const;

  /// How many of the sensors are not kept places.
  [[nodiscard]] Index movable() const { return placed() - std::ssize(options_.keep); }
  /// Takes the first of those away, and returns its place.
  Index withdraw_oldest();

  /// Takes over the sensors of rank `root`. Collective.
  void adopt(const Communicator& comm, int root);

 private:
  const FitOptions& options_;
  Probe probe_;
  Mask closed_;
  double least_cost_ = 1;
  std::vector<Index> sensors_;
};

// The samplers. All are collective, and may stop short where the basis runs out of directions.
// Where a sensor reads several rows, they count together, as joint.hpp says.

/// Algorithm 1 of the paper: the pivots of the QR of the first slice of the first `modes` vectors.
void place_by_pivoted_qr(const Basis& basis, Index modes, Placement& placement,
                         std::vector<Message>& warnings);

/// Ahmadi-Asl et al. (2024): interpolate each next vector at the rows chosen so far, and take the
/// row whose residual tube is longest. On a single slice it is the classical DEIM.
void place_by_residuals(const Basis& basis, Index modes, Placement& placement,
                        const Resources& resources);

/// Each sensor where it removes the most expected error, given those before it. Slice k has the
/// covariance U T T^H U^H with T = `factors[k]`, and each of its rows a variance `own[k]`
/// of its own. `noise` is the standard deviation of a reading.
void place_greedily(const Basis& basis, std::vector<Matrix> factors, std::span<const double> own,
                    double noise, Placement& placement, const Resources& resources);

/// Each sensor where those before it leave the most variance, with all instants of the samples as
/// one ensemble. `noise` is the standard deviation of a reading.
void place_by_variance(const Basis& basis, Index modes, double noise, Placement& placement,
                       const Resources& resources);

/// For a basis of patterns, whose amounts have this covariance. Each sensor goes where it removes
/// the most error of one instant, and then each in turn moves to the best place given the others.
void place_with_exchanges(const Basis& basis, ConstRealView covariance, double noise,
                          Placement& placement, const Resources& resources);

/// Completes a placement, with each sensor where it most helps the worst-conditioned slices.
void place_for_conditioning(const Basis& basis, Index modes, Placement& placement,
                            const Resources& resources);

/// All the sensors, by the samplers that a Sampler stands for.
std::vector<Index> place_with_sampler(const Basis& basis, const FitOptions& options,
                                      const Probe& probe, Sampler sampler,
                                      const Resources& resources, std::vector<Message>& warnings);

}  // namespace tqdeim
