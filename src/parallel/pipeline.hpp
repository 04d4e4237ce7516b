#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/sizes.hpp"
#include "parallel/spectrum.hpp"
#include "tqdeim/core/resources.hpp"

namespace tqdeim {

class Exchange;

/// A few rows of all this rank's slices, on their way through a Pipeline.
struct Tile {
  Range rows;        ///< counted from the first row of the layout that this rank holds
  int worker = 0;    ///< the thread that has it
  MatrixView first;  ///< its part of the first local slice
  Index pitch = 0;

  [[nodiscard]] MatrixView slice(Index k) const {
    return {first.data + k * pitch, first.rows, first.cols, first.stride};
  }
};

/// Moves a tensor between rows in time and slices in frequency, in blocks that stay in cache:
/// read, transform, exchange, or the reverse. The callbacks run on several threads at once. If one
/// throws, all ranks throw when the pass ends.
class Pipeline {
 public:
  using RowStep = std::function<void(Range global_rows, std::span<double> values)>;
  using TileStep = std::function<void(const Tile& tile)>;
  struct Reader {
    RowStep read;
    bool calls_mpi = true;  ///< if not, reading overlaps with the exchange
  };
  static constexpr Range all_rows{0, unlimited};

  /// Collective. Blocks have `least_rows` rows where the cache alone would give them fewer.
  Pipeline(Layout layout, Index samples, Resources resources, std::string phase,
           Index least_rows = 1);
  ~Pipeline();
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// Collective. `window` counts from the start of each rank's own rows.
  void forward(const Reader& reader, const TileStep& consume, Range window = all_rows);
  void backward(const TileStep& produce, const RowStep& write, Range window = all_rows);

  /// Both in one pass: `change` alters each tile in place. Collective.
  void round_trip(const RowStep& read, const TileStep& change, const RowStep& write);

  /// The rows in one block, and the bytes that one thread needs for blocks of that many.
  static Index block_rows(Shape shape, int groups, Index least_rows);
  static double worker_bytes(Shape shape, int groups, Index least_rows);
  /// What reading ahead may add to that. Several threads overlap without it.
  static double read_ahead_bytes(Shape shape, int groups, Index least_rows, int threads);

 private:
  struct Worker;
  class Pass;

  /// Gives `read` this rank's rows among the offsets, if it has any.
  void read_block(const RowStep& read, Range offsets, const Buffer<double>& values) const;
  /// Gives `step` each member's rows of the block that a worker holds.
  void for_each_tile(Pass& pass, int number, Range offsets, const TileStep& step) const;
  /// The two halves of the way of one block, once it is read.
  void to_slices(Pass& pass, int number, Range offsets);
  void to_rows(Pass& pass, int number, Range offsets, const RowStep& write);

  Layout layout_;
  Index samples_;
  Resources resources_;
  std::string phase_;
  Index block_rows_;
  Index pitch_;
  std::vector<Worker> workers_;
  std::unique_ptr<Exchange> exchange_;
};

/// The whole spectrum of the rows that the reader gives. Collective.
Spectrum load_spectrum(const Layout& layout, Index samples, const Pipeline::Reader& reader,
                       const Resources& resources, Index least_rows = 1);

}  // namespace tqdeim
