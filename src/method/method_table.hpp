#pragma once

#include <span>
#include <string>
#include <vector>

#include "method/estimators/estimator.hpp"
#include "method/option_table.hpp"

namespace tqdeim {

/// All that the rest of the program knows of a method. Method::best only chooses among the others,
/// and has neither a rule nor an estimator.
struct MethodRow {
  Method method;
  std::string name;
  BasisKind basis;
  /// Its rule for the sensors. It notes what else it finds in the model's summary and warnings.
  /// Collective.
  std::vector<Index> (*place_sensors)(const Training& training, ModelData& model);
  const Estimator* estimator;
  /// The options that it takes beyond those of all methods, which no row lists.
  std::vector<Option::Field> options{};

  [[nodiscard]] bool takes(const Option& option) const;
  [[nodiscard]] Index most_modes(Shape shape) const;
};

const std::vector<MethodRow>& method_table();
const MethodRow& row_of(Method method);

/// What reconstructs with a model, and the slices that its arrays have.
const Reconstructor& reconstructor_of(const ModelSummary& model);
linalg::Frequencies slices_of(const ModelSummary& model);

/// Whether a fit is made of fits to folds, with decompositions of their own.
inline bool is_validated(const FitOptions& options) {
  return options.method == Method::best || options.target_error;
}

/// The names of the methods that list this option; none if it is for all.
std::vector<std::string> methods_listing(const Option& option);

/// What one decomposition must provide to serve these fits. They are complete, and take the kind of
/// basis, the weights and the rule for gaps of the first.
BasisRequest shared_request(std::span<const FitOptions> fits, const Labels& labels);
/// The same, or for fits that are all validated, what their decompositions must provide.
BasisRequest request_for(std::span<const FitOptions> fits, Shape shape, const Labels& labels);

/// What the sensors read of data with these labels. Refuses a variable that it does not have.
Probe probe_for(const FitOptions& options, const Labels& labels);

}  // namespace tqdeim
