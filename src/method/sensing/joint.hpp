#pragma once

#include "core/matrix.hpp"
#include "method/data/channels.hpp"

/// What the channels of one place give together. Two that read the same give no more than one.
namespace tqdeim {

/// A Hermitian matrix, with a row and a column for each channel, at each place of some rows. It
/// starts as zeros. Rows and places count from the first, and a range of rows has whole places.
class PlaceMatrices {
 public:
  /// `probe` must outlive it.
  PlaceMatrices(Index rows, const Probe& probe)
      : all(rows / probe.variables * probe.size(), probe.size()), probe_(&probe) {}

  Matrix all;  ///< one below the other

  [[nodiscard]] MatrixView of(Index place) {
    return all.view().row_block({place * all.cols(), (place + 1) * all.cols()});
  }
  [[nodiscard]] ConstView of(Index place) const {
    return all.view().row_block({place * all.cols(), (place + 1) * all.cols()});
  }

  void clear(Range rows);

  /// At each place of `rows`, adds `weight` times the Hermitian part of A B^H, where A and B are
  /// the place's observed rows in `a` and `b`. Those hold just `rows`.
  void add_products(Range rows, ConstView a, ConstView b, double weight);

  /// For each place, in its first row, the geometric mean of the eigenvalues: a squared length for
  /// one channel, and a measure of volume for more. An eigenvalue counts as at least 1e-9 of their
  /// sum, so that this still ranks places whose channels depend on each other.
  [[nodiscard]] std::vector<double> volumes() const;

 private:
  const Probe* probe_;
};

/// trace(variance^-1 removed): the error that goes if all channels of a place are read. For one
/// channel it is removed / variance. Destroys both.
double joint_gain(MatrixView variance, MatrixView removed);

}  // namespace tqdeim
