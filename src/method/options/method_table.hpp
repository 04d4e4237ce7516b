#pragma once

#include "method/estimators/training.hpp"
#include "method/options/option_table.hpp"

namespace tqdeim {

/// All that the rest of the program knows of a method.
struct MethodRow {
  Method method;
  std::string name;
  /// None for one that chooses among candidates, which have theirs.
  std::optional<Recipe> recipe;
  /// The options that it takes beyond those of all methods, which no row lists.
  std::vector<Option::Field> options{};

  [[nodiscard]] bool takes(const Option& option) const;
};

const std::vector<MethodRow>& method_table();
const MethodRow& row_of(Method method);
inline const Recipe& recipe_of(Method method) { return row_of(method).recipe.value(); }

/// Whether a fit is made of fits to folds, with decompositions of their own.
inline bool is_validated(const FitOptions& options) {
  return !row_of(options.method).recipe || options.target_error || options.validate;
}

/// The names of the methods that list this option; none if it is for all.
std::vector<std::string> methods_listing(const Option& option);

/// The estimator that has this Estimator::form, with its arrays still empty. Refuses a form that
/// makes no sense.
Fitted estimator_of(const Json& form, const ModelSummary& model);

}  // namespace tqdeim
