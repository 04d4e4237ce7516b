#include "method/apply/forecasts.hpp"

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "method/options/method_table.hpp"

namespace tqdeim {

Json Forecasts::form() const {
  Json json{{"forms", Json::array()}};
  for (const Fitted& each : estimators) json["forms"].push_back(each->form());
  if (usual) json["usual_times"] = usual->times;
  return json;
}

Forecasts Forecasts::of(const Json& form, const ModelSummary& model) {
  Forecasts found;
  bool sound = model.recall && form.at("forms").size() == model.ahead.size() &&
               distinct(model.ahead) == model.ahead && !model.ahead.empty() && model.ahead[0] > 0;
  for (const Json& each : form.at("forms")) {
    ModelSummary own;
    found.estimators.emplace_back(estimator_of(each, model))->describe(own);
    sound = sound && own.recall;
  }
  if (!sound) refuse("ahead", "its forecasts make no sense", "");
  if (form.contains("usual_times")) found.usual = {count_in(form, "usual_times", 1)};
  return found;
}

std::vector<StoredArray> Forecasts::arrays(const ModelSummary& model) const {
  std::vector<StoredArray> all;
  for (std::size_t i = 0; i < estimators.size(); ++i) {
    for (const StoredArray& array : estimators[i]->arrays())
      all.emplace_back(array).name = fmt::format("ahead/{}/{}", model.ahead[i], array.name);
  }
  if (usual) all.push_back(usual->array(model));
  return all;
}

std::vector<StoredArray> arrays_of(const Estimator& estimator, const TrustData* trust,
                                   const Forecasts* forecasts, const ModelSummary& model) {
  std::vector<StoredArray> all = estimator.arrays();
  if (trust != nullptr) append(all, trust->arrays(model));
  if (forecasts != nullptr) append(all, forecasts->arrays(model));
  return all;
}

std::vector<std::string> layer_names(const ModelSummary& model, bool with_interval) {
  std::vector<std::string> names{""};
  if (with_interval) names = {"", "lower", "upper"};
  for (const Index lead : model.ahead) {
    const std::string own = fmt::format("forecast{}", lead);
    names.push_back(own);
    if (with_interval) names.insert(names.end(), {"lower_" + own, "upper_" + own});
  }
  return names;
}

Index first_overreach(const ModelSummary& model) {
  if (model.ahead.empty()) return unlimited;
  const auto [steps, period, carries] = model.recall.value();
  return period == 0 || carries ? unlimited : std::max<Index>(period - model.ahead.back(), 0);
}

std::optional<Message> overreach_warning(const ModelSummary& model, Index step) {
  if (step < first_overreach(model)) return {};
  const std::string cause = fmt::format(
      "from step {} of a sample on, a forecast reaches past the end of the training samples, which "
      "have {}; neither training nor validation has seen that, so it and its interval are guesses",
      first_overreach(model), counted(model.recall.value().period, "step"));
  return cause + "; end the readings before that step, or fit with " + option("no_centre");
}

}  // namespace tqdeim
