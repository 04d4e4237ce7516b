#include "linalg/dense.hpp"
#include "method/estimators/model_data.hpp"
#include "method/options.hpp"

namespace tqdeim {

const ModelSummary& Model::summary() const { return data_->summary; }

Range Model::own_rows() const { return data_->lift.layout().own_rows(); }

const std::vector<double>& Model::expected_error() const { return data_->expected_error; }

Inversion invert_response(Method method, ConstView response) {
  const linalg::Svd factors = linalg::svd(response);
  // Rows of an orthonormal basis have a scale of their own, so their noise level is absolute.
  const double floor = interpolates(method) || factors.values.empty()
                           ? 1e-13
                           : linalg::rounding_level * factors.values[0];
  const Index rank = linalg::count_above(factors.values, floor);
  return {linalg::pseudo_inverse(factors, rank), rank, factors.values};
}

}  // namespace tqdeim
