#include "method/estimators/estimate.hpp"

#include "core/sizes.hpp"
#include "linalg/dense.hpp"
#include "linalg/tall.hpp"

namespace tqdeim {

void Estimate::fill_slice(Index k, Range rows, MatrixView fields) const {
  for (const SliceLift& lift : over_frequencies) {
    const ConstView vectors = lift.vectors.slice(k).row_block(rows);
    if (&lift == over_frequencies.data()) {
      linalg::multiply_tall(vectors, lift.coefficients[k], fields);
      if (lift.share != 1) linalg::scale(fields, lift.share);
    } else {
      linalg::multiply_add(lift.share, vectors, linalg::Op::plain, lift.coefficients[k],
                           linalg::Op::plain, 1, fields);
    }
    for (Index i = 0; lift.mean && i < fields.rows; ++i) {
      const Complex level = lift.share * lift.mean->slice(k)(rows.begin + i, 0);
      for (Complex& value : fields.row(i)) value += level;
    }
  }
}

std::vector<Matrix> local_spectrum(const Layout& layout, std::span<const double> rows,
                                   Index samples) {
  const auto frequencies = layout.frequencies();
  const Index width = samples * frequencies.doubles_per_tube();
  const Index count = std::ssize(rows) / width;
  const auto transform = linalg::make_time_transform(frequencies);
  std::vector<Matrix> slices(layout.slices().size(), Matrix(count, samples));
  const Index batch = std::clamp<Index>(64 / samples, 1, std::max<Index>(count, 1));
  Matrix all(frequencies.count(), batch * samples);
  for_each_piece({0, count}, batch, [&](Range some) {
    const MatrixView spectrum = all.view().left(some.size() * samples);
    transform->forward(&rows[some.begin * width], spectrum);
    for (Index k = 0; k < std::ssize(slices); ++k) {
      std::ranges::copy(spectrum.row(layout.slices().begin + k), &slices[k](some.begin, 0));
    }
  });
  return slices;
}

Matrix less_mean(ConstView mean, Matrix columns) {
  for (Index i = 0; i < columns.rows(); ++i) {
    for (Complex& value : columns.view().row(i)) value -= mean(i, 0);
  }
  return columns;
}

}  // namespace tqdeim
