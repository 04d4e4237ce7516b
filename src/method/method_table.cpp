#include "method/method_table.hpp"

#include <algorithm>
#include <set>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "method/entrants.hpp"
#include "method/estimators/blend/blend.hpp"
#include "method/estimators/coupled/coupled.hpp"
#include "method/estimators/interpolation.hpp"
#include "method/estimators/wiener/wiener.hpp"
#include "method/estimators/window/window.hpp"

namespace tqdeim {

const std::vector<MethodRow>& method_table() {
  using enum BasisKind;
  static const Interpolation interpolation;
  static const Wiener wiener;
  static const Coupled coupled;
  static const Window window;
  static const std::vector<Option::Field> wiener_options{
      &FitOptions::noise, &FitOptions::centre, &FitOptions::pooling, &FitOptions::shrinkage,
      &FitOptions::sampler};
  static const std::vector<Option::Field> coupled_options{
      &FitOptions::noise, &FitOptions::shrinkage, &FitOptions::sampler};
  static const std::vector<Option::Field> window_options{&FitOptions::noise, &FitOptions::centre,
                                                         &FitOptions::window};
  static const std::vector<Option::Field> best_options{&FitOptions::noise, &FitOptions::window};
  static const std::vector<MethodRow> table{
      {Method::t_qdeim, "t-qdeim", slices, sensors_by_pivoted_qr, &interpolation},
      {Method::t_deim, "t-deim", slices, sensors_by_residuals, &interpolation},
      {Method::qdeim, "qdeim", unfolded, sensors_by_pivoted_qr, &interpolation},
      {Method::deim, "deim", unfolded, sensors_by_residuals, &interpolation},
      {Method::t_wiener, "t-wiener", slices, sensors_by_sampler, &wiener, wiener_options},
      {Method::automatic, "auto", slices, sensors_by_validation, &wiener, wiener_options},
      {Method::t_coupled, "t-coupled", centred_slices, sensors_for_deviations, &coupled,
       coupled_options},
      {Method::window, "window", patterns, sensors_for_instants, &window, window_options},
      {Method::best, "best", centred_slices, nullptr, nullptr, best_options}};
  return table;
}

const MethodRow& row_of(Method method) {
  const auto found = std::ranges::find(method_table(), method, &MethodRow::method);
  if (found == method_table().end())
    refuse(option("method"), "it is none of the methods", "pass an enumerator of Method");
  return *found;
}

const Reconstructor& reconstructor_of(const ModelSummary& model) {
  if (model.method != Method::best) return *row_of(model.method).estimator;
  if (model.window_share) return the_blend();
  return *row_of(model.window    ? Method::window
                 : model.coupled ? Method::t_coupled
                                 : Method::t_wiener)
              .estimator;
}

linalg::Frequencies slices_of(const ModelSummary& model) {
  const bool single =
      !has_slices(row_of(model.method).basis) || reconstructor_of(model).is_causal();
  return {single ? 1 : model.shape.times, model.shape.complex};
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

Index MethodRow::most_modes(Shape shape) const {
  // Patterns are real, so the parts of complex values count apart.
  const Index each = has_slices(basis)              ? 1
                     : basis == BasisKind::patterns ? shape.doubles_per_tube()
                                                    : shape.times;
  return std::min(shape.space, shape.samples * each);
}

BasisRequest shared_request(std::span<const FitOptions> fits, const Labels& labels) {
  BasisRequest request{.kind = row_of(fits[0].method).basis,
                       .weights = fits[0].weights,
                       .gaps = fits[0].gaps,
                       .variables = count_variables(labels),
                       .label_bytes = bytes_of(labels)};
  std::set<const Estimator*> estimators;
  for (const FitOptions& fit : fits) {
    Truncation& truncation = request.truncation;
    // Patterns are all learnt at once, and a tolerance only picks from them.
    const bool picks = request.kind == BasisKind::patterns && fit.tolerance > 0;
    truncation.modes = std::max(truncation.modes, picks ? usual_patterns : fit.modes);
    if (fit.tolerance > 0 && (truncation.tolerance == 0 || fit.tolerance < truncation.tolerance))
      truncation.tolerance = fit.tolerance;
    request.sensors = std::max(request.sensors, fit.sensors * probe_for(fit, labels).size());
    estimators.insert(row_of(fit.method).estimator);
  }
  for (const Estimator* estimator : estimators)
    request.estimators.emplace_back(std::bind_front(&Estimator::footprint, estimator));
  return request;
}

BasisRequest request_for(std::span<const FitOptions> fits, Shape shape, const Labels& labels) {
  if (!is_validated(fits[0])) return shared_request(fits, labels);
  std::vector<BasisRequest> all;
  for (const FitOptions& fit : fits) {
    for (const Entrant entrant : entrants_for(fit, shape)) {
      // The others use the decompositions of these.
      if (entrant != Entrant::method && entrant != Entrant::window && entrant != Entrant::wiener)
        continue;
      all.push_back(request_of(entrant, fit, first_count(fit, labels), shape, shape, labels));
      if (all.size() > 1) all.back().weights = std::vector<double>();
    }
  }
  BasisRequest first = std::move(all.front());
  all.erase(all.begin());
  first.later = std::move(all);
  return first;
}

}  // namespace tqdeim
