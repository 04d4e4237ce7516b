#include "method/apply/trust_data.hpp"

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "method/data/channels.hpp"

namespace tqdeim {

Json TrustData::form() const {
  const Witness::Settings& settings = witness.settings;
  return {{"bins", settings.bins},   {"period", settings.period},   {"afresh", settings.afresh},
          {"span", settings.span},   {"centres", settings.centres}, {"groups", widths.groups},
          {"needed", widths.needed}, {"usual_times", usual.times}};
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
  return {{settings},
          {{settings.period},
           count_in(form, "groups", 1),
           model.recall.has_value(),
           count_in(form, "needed", 0)},
          {count_in(form, "usual_times", 1)}};
}

std::vector<StoredArray> TrustData::arrays(const ModelSummary& model) const {
  const Witness::Settings& settings = witness.settings;
  std::vector<StoredArray> all{
      {"trust/facts", &witness.facts, Witness::count_of_facts, settings.channels},
      {"trust/precision", &witness.precision, witness.inputs(), witness.inputs()},
      {"trust/limits", &witness.limits, 2, Witness::signs},
      {"trust/widths", &widths.rows, std::nullopt, widths.columns()},
      {"trust/quantiles", &widths.quantiles, model.variables + 1, Widths::levels},
      {"trust/slopes", &widths.slopes, 1, Widths::count_of_slopes},
      {"trust/recovery", &widths.recovery, 1, Widths::ages},
      {"trust/usual", &usual.values, std::nullopt, usual.cells() * (model.shape.complex ? 2 : 1)}};
  if (settings.centres == 0) return all;
  all.push_back({"trust/centres", &witness.centres, witness.inputs(), settings.centres});
  all.push_back({"trust/weights", &witness.weights, settings.channels, witness.features()});
  return all;
}

std::vector<StoredArray> arrays_of(const Estimator& estimator, const TrustData* trust,
                                   const ModelSummary& model) {
  std::vector<StoredArray> all = estimator.arrays();
  if (trust != nullptr) append(all, trust->arrays(model));
  return all;
}

}  // namespace tqdeim
