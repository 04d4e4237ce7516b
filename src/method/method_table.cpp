#include "method/method_table.hpp"

#include <algorithm>
#include <set>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "method/estimators/interpolation.hpp"
#include "method/estimators/wiener/wiener.hpp"

namespace tqdeim {

const std::vector<MethodRow>& method_table() {
  using enum BasisKind;
  static const Interpolation interpolation;
  static const Wiener wiener;
  static const std::vector<Option::Field> wiener_options{
      &FitOptions::noise, &FitOptions::centre, &FitOptions::pooling, &FitOptions::shrinkage,
      &FitOptions::sampler};
  static const std::vector<MethodRow> table{
      {Method::t_qdeim, "t-qdeim", slices, sensors_by_pivoted_qr, &interpolation},
      {Method::t_deim, "t-deim", slices, sensors_by_residuals, &interpolation},
      {Method::qdeim, "qdeim", unfolded, sensors_by_pivoted_qr, &interpolation},
      {Method::deim, "deim", unfolded, sensors_by_residuals, &interpolation},
      {Method::t_wiener, "t-wiener", slices, sensors_by_sampler, &wiener, wiener_options},
      {Method::automatic, "auto", slices, sensors_by_validation, &wiener, wiener_options}};
  return table;
}

const MethodRow& row_of(Method method) {
  const auto found = std::ranges::find(method_table(), method, &MethodRow::method);
  if (found == method_table().end())
    refuse(option("method"), "it is none of the methods", "pass an enumerator of Method");
  return *found;
}

std::vector<std::string> methods_listing(const Option& option) {
  std::vector<std::string> names;
  for (const MethodRow& row : method_table()) {
    if (std::ranges::count(row.options, option.field) > 0) names.push_back(row.name);
  }
  return names;
}

bool MethodRow::takes(const Option& option) const {
  return std::ranges::count(options, option.field) > 0 || methods_listing(option).empty();
}

BasisRequest request_for(std::span<const FitOptions> fits, const Labels& labels) {
  BasisRequest request{.weights = fits[0].weights,
                       .gaps = fits[0].gaps,
                       .variables = count_variables(labels),
                       .label_bytes = bytes_of(labels)};
  std::set<const Estimator*> estimators;
  for (const FitOptions& fit : fits) {
    Truncation& truncation = request.truncation;
    request.unfolded = row_of(fit.method).basis == BasisKind::unfolded;
    truncation.modes = std::max(truncation.modes, fit.modes);
    if (fit.tolerance > 0 && (truncation.tolerance == 0 || fit.tolerance < truncation.tolerance))
      truncation.tolerance = fit.tolerance;
    request.sensors = std::max(request.sensors, fit.sensors * probe_for(fit, labels).size());
    estimators.insert(row_of(fit.method).estimator);
  }
  for (const Estimator* estimator : estimators)
    request.estimators.emplace_back(std::bind_front(&Estimator::footprint, estimator));
  return request;
}

}  // namespace tqdeim
