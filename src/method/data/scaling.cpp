#include "method/data/scaling.hpp"

#include <algorithm>
#include <cmath>

#include "core/memory_rows.hpp"

namespace tqdeim {

Scaling::Scaling(std::vector<Variable> variables, std::vector<double> weights, OfSeries series)
    : variables_(std::move(variables)), weights_(std::move(weights)), series_(std::move(series)) {
  // A place without weight, such as a pole, is still reconstructed. With this much it has no say in
  // the basis, and keeps nine digits.
  if (weights_.empty()) return;
  least_weight_ = 1e-14 * std::ranges::max(weights_);
  const auto positive = static_cast<double>(weights_.size() - std::ranges::count(weights_, 0.0));
  double mean = 0;
  for (const double weight : weights_) mean += weight / positive;
  usual_root_ = std::sqrt(mean);
}

Scaling::Variable Scaling::variable_of(Index row) const {
  if (is_series(row)) return {series_.scales[row - series_.first_row]};
  return variables_.empty() ? Variable() : variables_[row % std::ssize(variables_)];
}

double Scaling::factor(Index row) const {
  const Index place = row / std::max<Index>(std::ssize(variables_), 1);
  const double root = weights_.empty() || is_series(row)
                          ? usual_root_
                          : std::sqrt(std::max(weights_[place], least_weight_));
  return root / variable_of(row).scale;
}

double Scaling::relative_root(Index row) const {
  return weights_.empty() ? 1 : factor(row) * variable_of(row).scale / usual_root_;
}

void Scaling::apply(Range rows, std::span<double> values) const {
  for (Index row = rows.begin; !changes_nothing() && row < rows.end; ++row) {
    const double offset = variable_of(row).offset;
    const double times = factor(row);
    for (double& value : row_in(rows, values, row)) value = (value - offset) * times;
  }
}

void Scaling::undo(Range rows, std::span<double> values) const {
  for (Index row = rows.begin; !changes_nothing() && row < rows.end; ++row) {
    const double offset = variable_of(row).offset;
    const double times = 1 / factor(row);
    for (double& value : row_in(rows, values, row)) value = value * times + offset;
  }
}

}  // namespace tqdeim
