#pragma once

#include <mutex>

#include "method/apply/model_data.hpp"
#include "tqdeim/method/evaluate.hpp"

namespace tqdeim {

/// The errors of one estimate, over all values that exist.
struct Errors {
  /// In the data's unit. Norms are added by hypot, so that no unit overflows.
  struct Sums {
    double count = 0;
    double variation = 0;
    double error = 0;
    double largest = 0;
    double baseline = 0;
    // At the places without a sensor.
    double unsensed = 0;
    double unsensed_error = 0;
    double covered = 0;
    double width = 0;
    double unsensed_baseline = 0;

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
/// several threads at once. Masked and extra rows do not count. The model must outlive it.
class ErrorTally {
 public:
  struct Use {
    Index estimates = 1;
    Index samples = 0;  ///< that are also summed one by one, in multiples of `unit`
    double unit = 1;
    bool weighted = false;               ///< Errors::Sums count each place by its weight
    const UsualSample* usual = nullptr;  ///< for the baseline
    Index times = 0;                     ///< of a sample, if there is a usual one
  };
  ErrorTally(const ModelData& model, Use use);

  /// In the data's unit, with NaN where a value is missing.
  void add_truth(Range rows, std::span<const double> values);
  /// Scaled as the model scales, with zeros where a value is missing.
  void add_errors(Range rows, std::span<const double> values, Index estimate = 0);
  /// All in the data's unit.
  void add_interval(Range rows, std::span<const double> truth, std::span<const double> lower,
                    std::span<const double> upper);

  /// Of each estimate. Collective.
  [[nodiscard]] std::vector<Errors> totals() const;

 private:
  [[nodiscard]] bool counts(Index row) const {
    return row < count_field_rows(model_.summary) && !model_.masked.has(row);
  }
  [[nodiscard]] bool is_sensed(Index row) const {
    return std::ranges::binary_search(sensors_, row / model_.summary.variables);
  }
  [[nodiscard]] double root_of(Index row) const {
    return use_.weighted ? model_.scaling.relative_root(row) : 1;
  }

  const ModelData& model_;
  Use use_;
  std::vector<Index> sensors_;  ///< rising
  std::mutex mutex_;
  std::vector<Errors> errors_;  ///< only the first has the sums of the truth
};

/// Evaluation::estimates, where the `truth` has them. The samples `skipped` do not count.
std::vector<std::optional<ValueErrors>> errors_of_estimates(const Labels& model,
                                                            const Labels& truth,
                                                            std::span<const Estimated> found,
                                                            std::span<const Index> skipped,
                                                            Index times);

/// Turns the rows of an estimate into their errors as the tally takes them. The error is 0
/// where the truth is masked or missing. It is NaN where only the estimate is.
void subtract_truth(const ModelData& model, Range rows, std::span<const double> truth,
                    std::span<double> estimate);

}  // namespace tqdeim
