#include "algebra/pivoting.hpp"

#include <cmath>

#include "core/sizes.hpp"
#include "linalg/dense.hpp"

namespace tqdeim {

Index best_position(const Communicator& comm, std::span<const double> scores, Index first) {
  constexpr double tie = 2e-9;  // scores are squares
  const double best = comm.max(scores.empty() ? -1.0 : std::ranges::max(scores));
  if (best < 0) return -1;
  const auto found = std::ranges::find_if(scores, [&](double s) { return s >= best * (1 - tie); });
  return comm.min(found == scores.end() ? unlimited : first + (found - scores.begin()));
}

std::vector<Index> pivot_rows(const Communicator& comm, ConstView rows, Index first, Index count,
                              const PivotRule& choose) {
  Matrix rest(rows);
  std::vector<double> norms(rows.rows);
  for (Index i = 0; i < rows.rows; ++i) norms[i] = linalg::squared_norm(rows.row(i));
  const double largest = comm.max(norms.empty() ? 0.0 : std::ranges::max(norms));
  const double negligible = largest * linalg::rounding_level * linalg::rounding_level;

  std::vector<Index> pivots;
  while (std::ssize(pivots) < count) {
    const Index pivot = choose(rest, norms);
    if (pivot < 0) break;
    pivots.push_back(pivot);
    Matrix direction(1, rows.cols);
    const Index local = pivot - first;
    if (local >= 0 && local < rows.rows) {
      copy(rest.view().row_block({local, local + 1}), direction.view());
    }
    comm.sum_each(direction.values());
    const double length = linalg::squared_norm(direction.values());
    if (length <= negligible) continue;
    // Norms are computed afresh: updated ones would be too coarse to tell a tie.
    const auto unit = as_doubles(direction.values());
    for (Index i = 0; i < rows.rows; ++i) {
      const auto row = as_doubles(rest.view().row(i));
      double re = 0;
      double im = 0;
      for (std::size_t j = 0; j < row.size(); j += 2) {
        re += row[j] * unit[j] + row[j + 1] * unit[j + 1];
        im += row[j + 1] * unit[j] - row[j] * unit[j + 1];
      }
      re /= length;
      im /= length;
      for (std::size_t j = 0; j < row.size(); j += 2) {
        row[j] -= re * unit[j] - im * unit[j + 1];
        row[j + 1] -= re * unit[j + 1] + im * unit[j];
      }
      norms[i] = linalg::squared_norm(row);
    }
  }
  return pivots;
}

}  // namespace tqdeim
