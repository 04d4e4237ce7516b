#include "method/estimators/window/ridge_path.hpp"

#include <cmath>

#include "linalg/real.hpp"

// The squared error is a quadratic form in d = 1 / (values + ridge), whose matrix serves all
// ridges. Its terms cancel where the fit is nearly exact, and there the errors themselves are
// formed.
namespace tqdeim {

RealMatrix RidgePath::errors(double ridge) const {
  RealMatrix weights = right;
  for (Index i = 0; i < weights.rows(); ++i) {
    for (double& weight : weights.view().row(i)) weight /= std::max(values[i], 0.0) + ridge;
  }
  RealMatrix all = truth;
  linalg::multiply_add(1, features, linalg::Op::plain, weights, linalg::Op::plain, -1, all.view());
  return all;
}

std::vector<double> RidgePath::squared_errors(std::span<const double> ridges) const {
  using linalg::Op;
  const Index size = right.rows();
  RealMatrix form(size, size);
  linalg::add_gram(features, form.view());
  const RealMatrix of_right = linalg::product(right, Op::plain, right, Op::adjoint);
  std::ranges::transform(form.values(), of_right.values(), form.values().begin(),
                         std::multiplies());
  const RealMatrix seen = linalg::product(features, Op::adjoint, truth, Op::plain);
  std::vector<double> linear(size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < right.cols(); ++j) linear[i] += seen(i, j) * right(i, j);
  }
  const double constant = linalg::squared_norm(truth.values());

  std::vector<double> squares;
  std::vector<double> d(size);
  std::vector<double> formed(size);
  for (const double ridge : ridges) {
    for (Index i = 0; i < size; ++i) d[i] = 1 / (std::max(values[i], 0.0) + ridge);
    linalg::plain::multiply_vector(form, d, formed);
    double square = constant;
    double reach = std::sqrt(constant);  // its square bounds the sum of the sizes of all terms
    for (Index i = 0; i < size; ++i) {
      square += d[i] * (formed[i] - 2 * linear[i]);
      reach += d[i] * std::sqrt(form(i, i));
    }
    squares.push_back(square > 1e-7 * reach * reach ? square
                                                    : linalg::squared_norm(errors(ridge).values()));
  }
  return squares;
}

}  // namespace tqdeim
