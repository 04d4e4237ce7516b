#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tqdeim/core/resources.hpp"
#include "tqdeim/core/rows.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// Norms are t-spectral unless named Frobenius. What a method does not define is empty.
struct SampleErrors {
  double norm = 0;
  double error = 0;
  double frobenius_norm = 0;
  double frobenius_error = 0;
  /// The least error that any combination of the basis has.
  std::optional<double> projection_error{};
  /// The theorem's bound on `error`: amplification x projection error.
  std::optional<double> bound{};
};

struct Evaluation {
  std::vector<SampleErrors> samples{};
  double mean_error = 0;
  /// Relative means skip samples that are all zero.
  std::optional<double> mean_relative_error{};
  std::optional<double> mean_relative_frobenius_error{};
  /// Of failed sensors, and of places that the model has and the fields lack.
  std::vector<std::string> warnings{};
};

/// Reconstructs whole fields from what the sensors see of them, and compares. Each rank passes
/// the model's own_rows(), and all get the result. Collective.
Evaluation evaluate(const Model& model, RowSource& fields, const Resources& resources = {});
Evaluation evaluate(const Model& model, std::span<const double> rows, Index samples,
                    const Resources& resources = {});

}  // namespace tqdeim
