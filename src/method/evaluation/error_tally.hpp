#pragma once

#include <mutex>

#include "method/apply/model_data.hpp"
#include "tqdeim/method/evaluate.hpp"

namespace tqdeim {

/// The errors of one estimate, over all values that exist.
struct Errors {
  /// In the data's unit. Norms are added by hypot, so that no unit overflows.
  struct Sums {
    Index count = 0;
    double variation = 0;
    double error = 0;
    double largest = 0;

    void add(const Sums& other);
    [[nodiscard]] ValueErrors values() const;
  };
  /// Squares of scaled values, in which weights count and units do not.
  struct Sample {
    double count = 0;
    double norm = 0;
    double error = 0;
  };

  std::vector<Sums> variables{};
  std::vector<Sample> samples{};

  [[nodiscard]] ValueErrors of_all_variables() const;
  /// Takes in those of further samples.
  void append(const Errors& more);
};

/// Adds up the errors of some estimates of the same fields, from blocks of rows that come on
/// several threads at once. Masked rows do not count. The model must outlive it.
class ErrorTally {
 public:
  /// With `samples`, it also sums each of those, in multiples of `unit`.
  explicit ErrorTally(const ModelData& model, Index estimates = 1, Index samples = 0,
                      double unit = 1);

  /// In the data's unit, with NaN where a value is missing.
  void add_truth(Range rows, std::span<const double> values);
  /// Scaled as the model scales, with zeros where a value is missing.
  void add_errors(Range rows, std::span<const double> values, Index estimate = 0);

  /// Of each estimate. Collective.
  [[nodiscard]] std::vector<Errors> totals() const;

 private:
  const ModelData& model_;
  double unit_;
  std::mutex mutex_;
  std::vector<Errors> errors_;  ///< only the first has the sums of the truth
};

/// Turns the rows of an estimate into their errors as the tally takes them. The error is 0
/// where the truth is masked or missing. It is NaN where only the estimate is.
void subtract_truth(const ModelData& model, Range rows, std::span<const double> truth,
                    std::span<double> estimate);

}  // namespace tqdeim
