#include "method/estimators/window/ridge_path.hpp"

#include <cmath>

#include "linalg/real.hpp"
#include "method/estimators/search.hpp"

namespace tqdeim {

using linalg::Op;

RealMatrix with_ridge(ConstRealView gram, double ridge, ConstRealView penalty) {
  RealMatrix sum(gram);
  const Index first = gram.rows - penalty.rows;
  for (Index i = 0; i < first; ++i) sum(i, i) += ridge;
  for (Index i = 0; i < penalty.rows; ++i) {
    for (Index j = 0; j < penalty.cols; ++j) sum(first + i, first + j) += ridge * penalty(i, j);
  }
  return sum;
}

void RidgePath::diagonalise() {
  const Index size = gram.rows();
  if (size == 0) return;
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
    RealMatrix factor = with_ridge(gram, ridge, penalty);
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

RidgeWalk::RidgeWalk(double like) {
  scores_.fill(HUGE_VAL);
  const Index start = std::ranges::find(ridges, like) - ridges.begin();
  widen({like >= least_noisy_ridge ? start - 1 : 0, start + 2});
}

void RidgeWalk::widen(Range to) {
  to.end = std::min(to.end, std::ssize(ridges));
  next_.clear();
  for (Index r = to.begin; r < to.end; ++r) {
    if (!tried_.contains(r)) next_.push_back(r);
  }
  tried_ = to;
}

void RidgeWalk::take(ConstRealView errors) {
  for (const Index r : next_) {
    double sum = 0;
    for (Index fold = 0; fold < errors.rows; ++fold) sum += errors(fold, r);
    scores_.at(r) = std::isnan(sum) ? HUGE_VAL : sum;
  }
  // Of ridges that do equally well, the largest is the safest.
  double least = HUGE_VAL;
  for (Index r = tried_.end - 1; r >= tried_.begin; --r) {
    if (beats(scores_.at(r), least)) std::tie(least, best_) = std::pair(scores_.at(r), r);
  }
  if (tried_.begin > 0 && ridge() >= least_noisy_ridge && std::isfinite(least)) {
    widen({std::min(tried_.begin, best_ - 1), std::max(tried_.end, best_ + 2)});
  } else {
    widen({0, tried_.end + (scores_.at(tried_.end - 1) > 1.5 * least ? 0 : 3)});
  }
}

}  // namespace tqdeim
