#pragma once

#include <span>
#include <vector>

#include "method/basis/basis.hpp"
#include "method/sensing/joint.hpp"
#include "method/sensing/rules.hpp"

namespace tqdeim {

/// The places chosen so far, and the choice of the next. Known inputs and kept places come first,
/// the Rules hold, and gains count for each unit of cost. Every sampler chooses through it.
class Placement {
 public:
  /// Refuses rules that cannot be met. `options` have the final number of sensors, and must outlive
  /// it. A budget may buy fewer, but no fewer than give `least_channels`. Collective.
  Placement(const Basis& basis, const FitOptions& options, Probe probe, Index least_channels = 0);

  /// As a model has them.
  [[nodiscard]] std::vector<Index> sensors() const;
  /// The places of the tensor that are read so far, and their rows.
  [[nodiscard]] const std::vector<Index>& places() const { return places_; }
  [[nodiscard]] std::vector<Index> rows() const { return probe_.rows_of(places_); }
  [[nodiscard]] const Probe& probe() const { return probe_; }
  /// The most places that there will be.
  [[nodiscard]] Index wanted() const { return probe_.known.size() + options_.sensors; }
  [[nodiscard]] bool complete() const;
  /// Whether the rules let a further sensor stand at this place of the tensor.
  [[nodiscard]] bool admits(Index place) const {
    return Range{0, rules_.places()}.contains(place - probe_.first) &&
           rules_.admits(place - probe_.first);
  }
  /// Whether any place that admits a sensor is as open and as dear as any other, and stays so.
  [[nodiscard]] bool is_free() const { return !rules_.can_block() && options_.cost.empty(); }
  /// Whether the next place is a given one, which needs no gains.
  [[nodiscard]] bool next_is_kept() const { return movable() < 0; }

  /// Adds and returns the best place among those whose gain exceeds `least`; -1 if there is none.
  /// This rank has `gains` for the rows from `first` on, and that of a place stands in its first
  /// row. Collective over `comm`.
  Index choose(const Communicator& comm, std::span<const double> gains, Index first, double least);

  /// Tells the callback how many are placed, and so lets it stop the fit. Collective over all
  /// ranks.
  void report(const Basis& basis, const Resources& resources) const;

  /// How many of the places are not given ones.
  [[nodiscard]] Index movable() const { return std::ssize(places_) - std::ssize(given_); }
  /// Takes the first of those away, and returns it.
  Index withdraw_oldest();

  /// Takes over the places of rank `root`. Collective.
  void adopt(const Communicator& comm, int root);

 private:
  /// What the gain of a sensor's number counts for.
  [[nodiscard]] double worth(Index number) const;
  /// The number with the best of the `scores`, which start at `origin`, that leaves room for the
  /// sensors to come.
  Index best_with_room(const Communicator& comm, std::span<double> scores, Index origin);
  void add(Index place);

  const FitOptions& options_;
  Probe probe_;
  Rules rules_;
  Index least_;               ///< places that there must be in the end
  std::vector<Index> given_;  ///< the known inputs, and the kept places
  double least_cost_ = 1;
  std::vector<double> missing_;  ///< the share of each number's training values, or none
  std::vector<Index> places_;
  std::vector<Index> reserve_;  ///< numbers that would complete it within the rules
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

/// This rank's rows of about `count` places that admit a sensor, drawn by how much of the basis
/// each holds. Nothing if there are not twice as many, or if the rules could need the others.
std::optional<std::vector<Index>> shortlist_of(const Basis& basis, const Placement& placement,
                                               Index count, const Resources& resources);

/// Each sensor where those before it leave the most variance, with all instants of the samples as
/// one ensemble.
void place_by_variance(const Basis& basis, Index modes, Placement& placement,
                       const Resources& resources);

/// For a basis of patterns, whose amounts have this covariance. Each sensor goes where it removes
/// the most error of one instant, and then each in turn moves to the best place given the others.
void place_with_exchanges(const Basis& basis, ConstRealView covariance, Placement& placement,
                          const Resources& resources);

/// Completes a placement, with each sensor where it most helps the worst-conditioned slices.
void place_for_conditioning(const Basis& basis, Index modes, Placement& placement,
                            const Resources& resources);

/// All the sensors, by the samplers that a Sampler stands for.
std::vector<Index> place_with_sampler(const Basis& basis, const FitOptions& options,
                                      const Probe& probe, Sampler sampler,
                                      const Resources& resources, std::vector<Message>& warnings,
                                      Index most_places);

}  // namespace tqdeim
