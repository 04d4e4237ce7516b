#include "method/estimators/lifted.hpp"

#include <cmath>
#include <numeric>

#include "linalg/tall.hpp"

namespace tqdeim {

void LiftedEstimate::fill(Index k, Range rows, MatrixView fields) const {
  linalg::multiply_tall(expansion.vectors[k].row_block(rows), expansion.coefficients[k], fields);
  if (mean.empty()) return;
  const ConstView level = mean[k].row_block(rows);
  for (Index i = 0; i < fields.rows; ++i) {
    for (Complex& value : fields.row(i)) value += level(i, 0);
  }
}

Matrix less_mean(ConstView mean, Matrix columns) {
  for (Index i = 0; i < columns.rows(); ++i) {
    for (Complex& value : columns.view().row(i)) value -= mean(i, 0);
  }
  return columns;
}

void add_levels(const Basis& basis, const Spectrum& mean) {
  if (!basis.data->centred()) return;
  const Layout& layout = basis.layout();
  std::vector<Index> rows(layout.rows().size());
  std::iota(rows.begin(), rows.end(), layout.rows().begin);
  const std::vector<Complex> levels = basis.data->levels(layout.across(), rows);
  for (Index i = 0; layout.slices().contains(0) && i < std::ssize(rows); ++i)
    mean.slice(0)(i, 0) += to_double(basis.shape.times) * levels[i];
}

std::vector<double> errors_in_unit(const Basis& basis, std::span<const double> mean_squares) {
  const Layout& layout = basis.layout();
  std::vector<double> errors;
  for (Index row = layout.own_rows().begin; row < layout.own_rows().end; ++row) {
    const double value = basis.unit * std::sqrt(mean_squares[row - layout.rows().begin]) /
                         basis.data->scaling().factor(row);
    errors.push_back(basis.masked.has(row) ? NAN : value);
  }
  return errors;
}

}  // namespace tqdeim
