#include "parallel/spectrum.hpp"

#include <utility>

#include "core/sizes.hpp"

namespace tqdeim {

Spectrum::Spectrum(Layout layout, Index cols)
    : layout_(std::move(layout)),
      cols_(cols),
      stride_(cols),
      pitch_(round_up(local_rows() * cols, 4)) {
  layout_.comm().agree([&] { values_ = Buffer<Complex>(local_slices() * pitch_); });
}

Spectrum Spectrum::leading_columns(Index count) const {
  Spectrum result = *this;
  result.cols_ = count;
  return result;
}

Spectrum Spectrum::repacked(Index cols) const {
  Spectrum result = leading_columns(cols);
  result.stride_ = cols;
  return result;
}

void Spectrum::map_pages(Index k) const {
  for (Index i = k * pitch_; i < (k + 1) * pitch_; i += 4 * kibibyte / complex_bytes)
    values_.data()[i] = 0;
}

void Spectrum::trim(Index k) const {
  values_.release({k * pitch_ + local_rows() * stride_, (k + 1) * pitch_});
}

std::vector<Matrix> Spectrum::gather_rows(std::span<const Index> rows) const {
  const Range held = layout_.rows();
  std::vector<Matrix> result(local_slices(), Matrix(std::ssize(rows), cols_));
  for (Index k = 0; k < local_slices(); ++k) {
    for (Index i = 0; i < std::ssize(rows); ++i) {
      if (!held.contains(rows[i])) continue;
      std::ranges::copy(slice(k).row(rows[i] - held.begin), result[k].view().row(i).begin());
    }
  }
  sum_matrices(layout_.along(), result);
  return result;
}

void sum_matrices(const Communicator& comm, std::span<Matrix> matrices) {
  if (comm.size() == 1) return;
  std::vector<Complex> all;
  for (const Matrix& matrix : matrices) {
    all.insert(all.end(), matrix.values().begin(), matrix.values().end());
  }
  comm.sum_each(all);
  auto next = all.begin();
  for (Matrix& matrix : matrices) {
    next = std::ranges::copy_n(next, std::ssize(matrix.values()), matrix.values().begin()).in;
  }
}

}  // namespace tqdeim
