#include "method/apply/trust_data.hpp"

#include "core/failure.hpp"
#include "method/data/channels.hpp"

namespace tqdeim {

Json TrustData::form() const {
  const Witness::Settings& settings = witness.settings;
  return {{"bins", settings.bins},      {"period", settings.period},   {"afresh", settings.afresh},
          {"span", settings.span},      {"centres", settings.centres}, {"groups", widths[0].groups},
          {"needed", widths[0].needed}, {"usual_times", usual.times}};
}

TrustData TrustData::of(const Json& form, const ModelSummary& model) {
  const Index parts = model.shape.complex ? 2 : 1;
  const Witness::Settings settings{std::ssize(watched_channels(model)) * parts,
                                   std::ssize(model.observed) * parts,
                                   count_in(form, "bins", 1),
                                   count_in(form, "period", 0),
                                   form.at("afresh").get<bool>(),
                                   count_in(form, "span", 2),
                                   count_in(form, "centres", 0)};
  if (settings.bins > count_bins(Witness::memory) || settings.span > 4096)
    refuse("trust", "its settings make no sense", "");
  const Widths widths{{settings.period},
                      count_in(form, "groups", 1),
                      model.recall.has_value(),
                      count_in(form, "needed", 0)};
  return {
      {settings}, std::vector(1 + model.ahead.size(), widths), {count_in(form, "usual_times", 1)}};
}

std::vector<StoredArray> TrustData::arrays(const ModelSummary& model) const {
  const Witness::Settings& settings = witness.settings;
  std::vector<StoredArray> all{
      {"trust/facts", &witness.facts, Witness::count_of_facts, settings.channels},
      {"trust/precision", &witness.precision, witness.inputs(), witness.inputs()},
      {"trust/limits", &witness.limits, 2, Witness::signs},
      usual.array(model)};
  for (std::size_t i = 0; i < widths.size(); ++i) {
    const Widths& own = widths[i];
    const std::string folder = i == 0 ? "trust/" : fmt::format("trust/{}/", model.ahead[i - 1]);
    all.push_back({folder + "widths", &own.rows, std::nullopt, own.columns()});
    all.push_back({folder + "quantiles", &own.quantiles, model.variables + 1, Widths::levels});
    all.push_back({folder + "slopes", &own.slopes, 1, Widths::count_of_slopes});
    all.push_back({folder + "recovery", &own.recovery, 1, Widths::ages});
  }
  if (settings.centres == 0) return all;
  all.push_back({"trust/centres", &witness.centres, witness.inputs(), settings.centres});
  all.push_back({"trust/weights", &witness.weights, settings.channels, witness.features()});
  return all;
}

}  // namespace tqdeim
