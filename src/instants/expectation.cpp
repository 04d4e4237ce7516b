#include "instants/expectation.hpp"

#include "core/failure.hpp"
#include "linalg/real.hpp"

namespace tqdeim {

// With P the precision, M the doubtful values and D their variances, the expected values x solve
// (P(M, M) + 1 / D) x = given(M) / D - P(M, others) given(others).
std::vector<double> expect(ConstRealView precision, std::span<const double> variances,
                           std::span<double> values) {
  std::vector<double> left(precision.rows);
  std::vector<Index> doubtful;
  for (Index i = 0; i < precision.rows; ++i) {
    if (variances[i] > 0) doubtful.push_back(i);
  }
  const Index count = std::ssize(doubtful);
  RealMatrix system(count, count);
  RealMatrix side(count, 1);
  for (Index a = 0; a < count; ++a) {
    const Index i = doubtful[a];
    for (Index b = 0; b < count; ++b) system(a, b) = precision(i, doubtful[b]);
    system(a, a) += 1 / variances[i];
    side(a, 0) = values[i] / variances[i];
    for (Index j = 0; j < precision.rows; ++j) {
      if (variances[j] == 0) side(a, 0) -= precision(i, j) * values[j];
    }
  }
  if (!linalg::cholesky(system.view()))
    fail("readings", "their gaps cannot be filled", "fit the model again");
  linalg::solve_factored(system, side.view());
  RealMatrix inverse = RealMatrix::identity(count);
  linalg::solve_rows(system, inverse.view());
  for (Index a = 0; a < count; ++a) {
    values[doubtful[a]] = side(a, 0);
    left[doubtful[a]] = linalg::squared_norm(inverse.view().row(a));
  }
  return left;
}

}  // namespace tqdeim
