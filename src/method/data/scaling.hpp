#pragma once

#include <span>
#include <vector>

#include "tqdeim/core/types.hpp"

namespace tqdeim {

/// The change from the user's values to those in which a basis is learnt and an estimator works:
///
///   scaled = (value - its variable's offset) / (its variable's scale) x sqrt(its place's weight)
class Scaling {
 public:
  /// What one of several variables is divided by, after its offset is taken off.
  struct Variable {
    double scale = 1;
    double offset = 0;
  };

  /// Known inputs and estimates have only a scale of their own.
  struct OfSeries {
    Index first_row = 0;
    std::vector<double> scales;  ///< one for each row from there on
  };

  /// `variables` is empty where there is only one, and `weights` where all places count alike.
  Scaling(std::vector<Variable> variables, std::vector<double> weights, OfSeries series);
  Scaling() = default;

  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }
  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
  [[nodiscard]] bool changes_nothing() const {
    return variables_.empty() && weights_.empty() && series_.scales.empty();
  }
  [[nodiscard]] const OfSeries& series() const { return series_; }

  /// What a difference of two values of this row is multiplied by.
  [[nodiscard]] double factor(Index row) const;
  [[nodiscard]] double offset(Index row) const { return variable_of(row).offset; }
  /// The root of its place's weight, as a share of the mean of the positive weights.
  [[nodiscard]] double relative_root(Index row) const;
  /// That, for a place with under a hundredth of that weight, and else 1. A reading there tells as
  /// much as any other, so what counts as its noise must be smaller by this factor.
  [[nodiscard]] double faintness(Index row) const {
    return relative_root(row) < 0.1 ? relative_root(row) : 1;
  }

  /// `values` holds the rows `rows`.
  void apply(Range rows, std::span<double> values) const;
  void undo(Range rows, std::span<double> values) const;

 private:
  [[nodiscard]] Variable variable_of(Index row) const;
  [[nodiscard]] bool is_series(Index row) const {
    return !series_.scales.empty() && row >= series_.first_row;
  }

  std::vector<Variable> variables_;
  std::vector<double> weights_;
  OfSeries series_{};
  double least_weight_ = 0;
  double usual_root_ = 1;
};

}  // namespace tqdeim
