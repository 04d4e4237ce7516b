#include "linalg/gram_factor.hpp"

#include <cfloat>
#include <cmath>

#include "core/lists.hpp"
#include "core/random.hpp"
#include "core/sizes.hpp"
#include "linalg/dense.hpp"
#include "linalg/householder.hpp"
#include "linalg/lapack.hpp"
#include "linalg/vectors.hpp"

namespace tqdeim::linalg {
namespace {

/// The R of some rows from all over `a`, with the columns in that order.
Matrix sampled_factor(ConstView a, Index rows, std::span<const Index> order) {
  Matrix sample(rows, a.cols);
  for (Index i = 0; i < rows; ++i) {
    const Range part = even_share(a.rows, rows, i);
    const auto row = a.row(part.begin + random_below(1, i, part.size()));
    for (Index j = 0; j < a.cols; ++j) sample(i, j) = row[order[j]];
  }
  Matrix r(a.cols, a.cols);
  reduce_rows(sample, {}, a.cols, r.view());
  return r;
}

/// How many reflections should meet the resolution, going by the R of a sample that has `share` of
/// the rows. The lengths of its rows stand in for the singular values.
Index reflections_for(ConstView r, double share, Resolution wanted) {
  // With 4, most slices of the Burgers problem failed the check.
  constexpr double margin = 16;
  std::vector<double> lengths(r.rows);
  for (Index i = 0; i < r.rows; ++i) lengths[i] = std::sqrt(squared_norm(r.row(i)) / share);
  std::vector<double> values = lengths;
  std::ranges::sort(values, std::greater());
  const auto suffices = [&](Index count) {
    const double rest = squared_norm(std::span(lengths).subspan(count));
    return wanted.is_met(values, r.cols, margin * DBL_EPSILON * rest);
  };
  Index count = 0;
  while (count < r.rows && !suffices(count)) count = std::min(count + vector_width() / 2, r.rows);
  return count;
}

/// F with F^H F = G, from the upper half of G. Its rows end where G's rounding errors begin.
Matrix pivoted_cholesky(ConstView gram) {
  // With a unit diagonal, small columns keep their digits beside large ones.
  const Index size = gram.rows;
  std::vector<double> lengths(size);
  for (Index j = 0; j < size; ++j) lengths[j] = std::sqrt(std::max(gram(j, j).real(), 1e-280));
  ColumnMajor work(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i <= j; ++i) work(i, j) = gram(i, j) / (lengths[i] * lengths[j]);
  }
  std::vector<int> pivots(size);
  std::vector<double> space(2 * size);
  int rank = 0;
  const int status =
      LAPACKE_zpstrf_work(LAPACK_COL_MAJOR, 'U', narrow(size), work.data(), work.stride(),
                          pivots.data(), &rank, 2 * DBL_EPSILON, space.data());
  check_lapack(std::min(status, 0), "zpstrf");  // 1 only says that the rank is not full
  Matrix factor(rank, size);
  for (Index j = 0; j < size; ++j) {
    const Index column = pivots[j] - 1;
    for (Index i = 0; i < std::min<Index>(rank, j + 1); ++i)
      factor(i, column) = work(i, j) * lengths[column];
  }
  return factor;
}

}  // namespace

// The error turns vector j by error / (s_j^2 - s_k^2) towards vector k, and a change of A by c
// turns it by c / (s_j - s_k). So the gap cancels, and c = error / (s_j + s_k).
bool Resolution::is_met(std::span<const double> values, Index cols, double error) const {
  constexpr double allowed_change = 1e-13;
  const Index last = std::min(modes, cols - 1);
  const double smallest = std::max(last < std::ssize(values) ? values[last] : 0, floor);
  return error <= smallest * std::max(allowed_change * std::sqrt(squared_norm(values)), floor);
}

std::optional<GramFactor> gram_factor(ConstView a, Resolution wanted) {
  // With fewer rows for each mode the sample underrates the last values many times over.
  const Index sampled = 3 * std::min(wanted.modes, a.cols) + 8;
  // Below these sizes the sample and the Cholesky factor cost most of what is saved.
  if (a.cols < 12 || a.rows < 16 * sampled || a.rows < 4 * a.cols) return std::nullopt;
  // Neighbouring samples are often alike, so the reflections go to random ones.
  const std::vector<Index> order = random_order(0, a.cols);
  const Index head = reflections_for(sampled_factor(a, sampled, order),
                                     to_double(sampled) / to_double(a.rows), wanted);
  // Beyond a third, the saving no longer outweighs the risk of a failed check.
  if (3 * head > a.cols) return std::nullopt;

  std::vector<Index> columns = indices_below(a.cols);
  for (Index j = 0; j < head; ++j) std::swap(columns[j], *std::ranges::find(columns, order[j]));
  std::vector<MovedColumn> moved;
  for (Index j = 0; j < a.cols; ++j) {
    if (columns[j] != j) moved.push_back({columns[j], j});
  }
  Matrix upper(a.cols, a.cols);
  reduce_rows(a, moved, head, upper.view());

  const ConstView gram = upper.view().row_block({head, a.cols}).col_block({head, a.cols});
  const Matrix rest = pivoted_cholesky(gram);
  GramFactor found{Matrix(head + rest.rows(), a.cols)};
  for (Index j = 0; j < a.cols; ++j) {
    for (Index i = 0; i < head; ++i) found.factor(i, columns[j]) = upper(i, j);
    if (j < head) continue;
    for (Index i = 0; i < rest.rows(); ++i) found.factor(head + i, columns[j]) = rest(i, j - head);
    found.error += DBL_EPSILON * upper(j, j).real();
  }
  if (found.factor.rows() == 0) found.factor = Matrix(1, a.cols);
  return found;
}

}  // namespace tqdeim::linalg
