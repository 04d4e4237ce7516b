#include "method/estimators/window/ridge_path.hpp"

#include <cmath>

#include "linalg/real.hpp"

namespace tqdeim {

using linalg::Op;

void RidgePath::diagonalise() {
  const Index size = gram.rows();
  linalg::Eigen eigen = linalg::symmetric_eigen(gram);
  const ConstRealView vectors{eigen.vectors.data(), size, size, size};
  features = linalg::product(features, Op::plain, vectors, Op::plain);
  right = linalg::product(vectors, Op::adjoint, right, Op::plain);
  diagonal = std::move(eigen.values);
  gram = {};
}

RealMatrix RidgePath::errors(double ridge) const {
  RealMatrix weights = right;
  if (diagonal.empty()) {
    RealMatrix factor = gram;
    for (Index i = 0; i < factor.rows(); ++i) factor(i, i) += ridge;
    if (!linalg::cholesky(factor.view())) std::ranges::fill(weights.values(), NAN);
    linalg::solve_factored(factor, weights.view());
  }
  for (Index i = 0; i < std::ssize(diagonal); ++i) {
    for (double& weight : weights.view().row(i)) weight /= std::max(diagonal[i], 0.0) + ridge;
  }
  RealMatrix all = truth;
  linalg::multiply_add(1, features, Op::plain, weights, Op::plain, -1, all.view());
  return all;
}

}  // namespace tqdeim
