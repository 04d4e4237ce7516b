#pragma once

#include <mutex>

#include "method/estimators/model_data.hpp"
#include "tqdeim/method/evaluate.hpp"

namespace tqdeim {

/// Adds up the errors in the data's unit, for each variable, from blocks of rows that come on
/// several threads at once. Masked rows do not count. The model must outlive it.
class ErrorTally {
 public:
  explicit ErrorTally(const ModelData& model) : model_(model), sums_(model.summary.variables) {}

  /// In the data's unit, with NaN where a value is missing.
  void add_truth(Range rows, std::span<const double> values);
  /// Scaled as the model scales, with zeros where a value is missing.
  void add_errors(Range rows, std::span<const double> values);
  void forget_errors();

  /// Sets its `values` and `variables`. Collective.
  void report(Evaluation& evaluation) const;

 private:
  /// Norms are added by hypot, so that no unit overflows.
  struct Sums {
    Index count = 0;
    double variation = 0;
    double error = 0;
    double largest = 0;
  };

  const ModelData& model_;
  std::mutex mutex_;
  std::vector<Sums> sums_;
};

}  // namespace tqdeim
