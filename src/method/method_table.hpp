#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "method/estimators/estimator.hpp"
#include "method/option_table.hpp"

namespace tqdeim {

enum class BasisKind : std::uint8_t {
  slices,   ///< the t-SVD, with a basis for each frequency
  unfolded  ///< the SVD of space x (sample, time), whose one basis serves every frequency
};

/// All that the rest of the program knows of a method.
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
  /// The slices that its basis, and so its model, has for data of this shape.
  [[nodiscard]] linalg::Frequencies frequencies(Shape shape) const {
    return {basis == BasisKind::unfolded ? 1 : shape.times, shape.complex};
  }
};

const std::vector<MethodRow>& method_table();
const MethodRow& row_of(Method method);

/// The names of the methods that list this option; none if it is for all.
std::vector<std::string> methods_listing(const Option& option);

/// What one decomposition must provide to serve these fits. They are complete, and have the same
/// kind of basis, weights and rule for gaps.
BasisRequest request_for(std::span<const FitOptions> fits, const Labels& labels);

/// What the sensors read of data with these labels. Refuses a variable that it does not have.
Probe probe_for(const FitOptions& options, const Labels& labels);

}  // namespace tqdeim
