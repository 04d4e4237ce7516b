#pragma once

#include "linalg/dense.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim {

/// A matrix whose rows are dealt out to the ranks in blocks, with the same number on each rank.
/// ScaLAPACK is column-major, so row j of `columns` is this rank's part of column j.
template <class T>
struct BlockRows {
  View<T> columns;
  Index block = 0;

  [[nodiscard]] Index cols() const { return columns.rows; }
  [[nodiscard]] BlockRows col_block(Range range) const { return {columns.row_block(range), block}; }
  /// Block `number` of every rank, as a matrix of its own.
  [[nodiscard]] BlockRows panel(Index number) const {
    return {columns.col_block({number * block, (number + 1) * block}), block};
  }
};

/// A ranks x 1 BLACS grid, and the PBLAS and ScaLAPACK calls on it, for T double or Complex.
/// All calls are collective.
class ProcessGrid {
 public:
  explicit ProcessGrid(const Communicator& comm);
  ~ProcessGrid();
  ProcessGrid(const ProcessGrid&) = delete;
  ProcessGrid& operator=(const ProcessGrid&) = delete;

  /// c = alpha op(a) b + beta c.
  template <class T>
  void multiply_add(double alpha, BlockRows<T> a, linalg::Op op, BlockRows<T> b, double beta,
                    BlockRows<T> c) const;

  /// The R of a Householder QR, on every rank. Destroys `a`.
  template <class T>
  [[nodiscard]] Matrix r_factor(BlockRows<T> a) const;

  /// Overwrites a tall `a` with the Q of its Householder QR.
  template <class T>
  void orthonormalise(BlockRows<T> a) const;

 private:
  Communicator comm_;
  int handle_;
  int context_;
};

}  // namespace tqdeim
