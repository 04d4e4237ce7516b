#pragma once

#include <span>
#include <string>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// A tensor whose rows are shared out over the ranks in order. No call is collective, and no two
/// calls overlap in time.
class RowSource {
 public:
  virtual ~RowSource() = default;

  /// What messages call the tensor.
  [[nodiscard]] virtual std::string name() const = 0;
  /// The extent over all ranks.
  [[nodiscard]] virtual Shape shape() const = 0;
  /// The rows that this rank reads.
  [[nodiscard]] virtual Range own_rows() const = 0;
  /// Fills `values` (rows, sample, time) with some of this rank's rows. NaN stands for missing.
  virtual void read(Range rows, std::span<double> values) = 0;

  /// Bytes of cache with which reading is fastest.
  [[nodiscard]] virtual Index cache_wanted() const { return 0; }
  /// Bytes of cache that the memory budget leaves.
  virtual void limit_cache(Index /*bytes*/) {}
  /// Whether `read` may call MPI. If not, it can run on another thread while the ranks exchange.
  [[nodiscard]] virtual bool calls_mpi() const { return true; }
};

/// Takes this rank's rows of a tensor, in blocks and in any order. No call is collective, and no
/// two calls overlap in time.
class RowSink {
 public:
  virtual ~RowSink() = default;

  /// `values` is (rows, sample, time).
  virtual void write(Range rows, std::span<const double> values) = 0;
};

}  // namespace tqdeim
