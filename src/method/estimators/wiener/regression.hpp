#pragma once

#include <array>
#include <optional>

#include "method/basis/moments.hpp"
#include "method/estimators/linear_map.hpp"

namespace tqdeim {

/// The least-mean-square estimator for given sensors, under any settings.
class WienerRegression {
 public:
  /// `sensors` are numbered as a model has them. `basis` and `resources` must outlive it. All calls
  /// are collective.
  WienerRegression(const Basis& basis, const FitOptions& options, const Probe& probe,
                   std::span<const Index> sensors, const Resources& resources);

  /// Errors of training samples that are left out of the regression in turn, in the basis's unit.
  struct Validation {
    double score = 0;        ///< the geometric mean of the relative Frobenius errors
    double mean_square = 0;  ///< of a value of the field
  };
  Validation validate(const WienerSettings& settings);

  /// Sets `expected` as Model::expected_error, unless it is null.
  LinearMap build(const WienerSettings& settings, std::vector<double>* expected);

 private:
  /// The regression of one slice.
  struct SliceProblem {
    Matrix readings;  ///< observations x sensors, conjugated
    double samples_weight = 0;
    double pool_weight = 0;
    double own_variance = 0;  ///< of each place, which a sensor there reads as signal
    Range pool_rows;
  };
  struct Statistics {
    Moments moments;
    std::optional<Pool> pool{};
  };

  const Statistics& statistics(const WienerSettings& settings);
  [[nodiscard]] SliceProblem slice_problem(const Statistics& stats, const WienerSettings& settings,
                                           Index k) const;
  [[nodiscard]] std::vector<double> left_out_errors(const Statistics& stats,
                                                    const WienerSettings& settings, Index k) const;
  void build_slice(const Statistics& stats, const WienerSettings& settings, Index k,
                   LinearMap& linear) const;
  std::vector<double> expected_error(const WienerSettings& settings, const LinearMap& linear);

  const Basis& basis_;
  const Resources& resources_;
  Index modes_;
  std::vector<Index> sensors_;
  std::vector<double> noise_;  ///< the variance of a Fourier coefficient of each
  std::vector<double> share_;  ///< that each has of the own variance of a place
  bool noisy_;
  std::vector<Matrix> seen_;
  std::array<std::optional<Statistics>, 2> statistics_;  ///< without and with centring
};

}  // namespace tqdeim
