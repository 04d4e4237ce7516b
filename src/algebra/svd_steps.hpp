#pragma once

#include "algebra/left_svd.hpp"

/// The steps that all ways to a LeftSvd share.
namespace tqdeim::svd_steps {

using linalg::RightVectors;

/// Those of the factor of a slice, the same on any number of ranks. If they are to be `complete`,
/// the vectors go on to a unitary matrix.
RightVectors right_vectors_of(ConstView factor, Truncation truncation, double floor,
                              bool complete = false);

/// Runs `work`, whose ranks agree on failure only within their group. The other groups would wait
/// for that one for ever, so they fail too. Collective.
void agree_across_groups(const Layout& layout, const std::function<void()>& work);

/// Merges the factors of each slice onto the rank that has its turn there. Collective.
void merge_in_turns(const Communicator& along, std::span<linalg::RowCompressor> factors);
/// Sets `right[k]` on all ranks to what that one gets from `solve(k)`. Collective.
void solve_in_turns(const Communicator& along, std::span<RightVectors> right,
                    const Resources& resources, const std::function<RightVectors(Index)>& solve);
/// Both, with the factors used up. Collective.
void solve_factors(const Communicator& along, std::span<linalg::RowCompressor> factors,
                   std::span<RightVectors> right, Truncation truncation, double floor,
                   const Resources& resources);

/// LeftSvd::singular_values. Collective.
std::vector<double> largest_values(const Layout& layout, std::span<const RightVectors> right,
                                   Index samples);

/// V / sigma, with zeros beyond the slice's rank.
Matrix to_left_vectors(const RightVectors& right, Index modes);

/// Sets the ranks of some slices, and mends their vectors. `errors` are those of the Gram matrices
/// that the factors stand for. Collective over along().
void orthonormalise(LeftSvd& svd, Range slices, std::span<const double> errors,
                    const Resources& resources);

}  // namespace tqdeim::svd_steps
