#include "method/options/method_table.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "method/estimators/blend.hpp"
#include "method/estimators/coupled/coupled.hpp"
#include "method/estimators/interpolation.hpp"
#include "method/estimators/network/network.hpp"
#include "method/estimators/wiener/wiener.hpp"
#include "method/estimators/window/window.hpp"

namespace tqdeim {

const std::vector<MethodRow>& method_table() {
  using enum BasisKind;
  using Fields = std::vector<Option::Field>;
  using O = FitOptions;
  static const Fields of_wiener{&O::noise, &O::centre, &O::pooling, &O::shrinkage, &O::sampler};
  // clang-format off
  static const std::vector<MethodRow> table{
      {Method::t_qdeim, "t-qdeim", Recipe{slices, fit_by_pivoted_qr, interpolation_footprint}},
      {Method::t_deim, "t-deim", Recipe{slices, fit_by_residuals, interpolation_footprint}},
      {Method::qdeim, "qdeim", Recipe{unfolded, fit_by_pivoted_qr, interpolation_footprint}},
      {Method::deim, "deim", Recipe{unfolded, fit_by_residuals, interpolation_footprint}},
      {Method::t_wiener, "t-wiener",
       Recipe{slices, fit_wiener, wiener_footprint, modes_for_covariance}, of_wiener},
      {Method::automatic, "auto",
       Recipe{slices, fit_tuned_wiener, wiener_footprint, modes_for_covariance}, of_wiener},
      {Method::t_coupled, "t-coupled",
       Recipe{centred_slices, fit_coupled, coupled_footprint, modes_for_covariance, 2},
       {&O::noise, &O::shrinkage, &O::sampler}},
      {Method::window, "window",
       Recipe{patterns, fit_window, window_footprint, usual_patterns_for},
       {&O::noise, &O::centre, &O::window, &O::ahead}},
      {Method::network, "network",
       Recipe{patterns, fit_network, network_footprint, usual_patterns_for},
       {&O::noise, &O::centre, &O::window, &O::ahead}},
      {Method::best, "best", std::nullopt, {&O::noise, &O::window, &O::ahead}}};
  // clang-format on
  return table;
}

Fitted estimator_of(const Json& form, const ModelSummary& model) {
  static const std::map<std::string, Fitted (*)(const Json&, const ModelSummary&)> kinds{
      {"t-interpolation", interpolation_of},
      {"interpolation", interpolation_of},
      {"t-wiener", wiener_of},
      {"t-coupled", coupled_of},
      {"window", window_of},
      {"network", network_of}};
  const auto kind = form.at("kind").get<std::string>();
  if (kinds.contains(kind)) return kinds.at(kind)(form, model);
  if (kind != "blend" || form.at("parts").empty())
    refuse("kind", fmt::format("its estimator is of no known kind ('{}')", kind), "");
  std::vector<BlendPart> parts;
  for (const Json& part : form.at("parts"))
    parts.push_back({estimator_of(part, model), part.at("share").get<double>()});
  return blend_of(std::move(parts));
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

}  // namespace tqdeim
