#pragma once

#include <span>
#include <vector>

#include "core/buffer.hpp"
#include "parallel/layout.hpp"

namespace tqdeim {

/// The Fourier slices of a tensor, spread over ranks: a layout plus this rank's storage. Copies
/// share the storage. Slices and rows are counted from this rank's first.
class Spectrum {
 public:
  /// Zeros. Collective, so that all ranks fail if one is out of memory.
  Spectrum(Layout layout, Index cols);

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Index local_slices() const { return layout_.slices().size(); }
  [[nodiscard]] Index local_rows() const { return layout_.rows().size(); }
  [[nodiscard]] MatrixView slice(Index k) const {
    return {values_.data() + k * pitch_, local_rows(), cols_, stride_};
  }

  /// The first `count` columns, in the same storage.
  [[nodiscard]] Spectrum leading_columns(Index count) const;
  /// The same storage, to be overwritten with slices of fewer columns.
  [[nodiscard]] Spectrum repacked(Index cols) const;
  /// For a slice that is still zero: has the system clear its pages now, and not when each is used.
  void map_pages(Index k) const;
  /// Gives back the storage of slice `k` that repacking has left unused.
  void trim(Index k) const;
  /// Gives back that of the slices up to `k`, unless a copy may still need them.
  void give_up_through(Index k) const {
    if (!values_.is_shared()) values_.release({0, (k + 1) * pitch_});
  }

  /// The global `rows` of each local slice. Collective over along().
  [[nodiscard]] std::vector<Matrix> gather_rows(std::span<const Index> rows) const;

 private:
  Layout layout_;
  Index cols_;
  Index stride_;
  Index pitch_;
  Buffer<Complex> values_;
};

/// Adds up one matrix for each slice over `comm`, in one message. Collective.
void sum_matrices(const Communicator& comm, std::span<Matrix> matrices);

}  // namespace tqdeim
