#include "study/decision.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "core/sizes.hpp"
#include "core/text.hpp"
#include "core/units.hpp"

namespace tqdeim::study {

std::string amount_text(double value, const std::string& units) {
  const std::string text = std::abs(value) >= 999.5 && std::abs(value) < 1e6
                               ? fmt::format("{:.0f}", value)
                               : with_short_exponent(fmt::format("{:.3g}", value));
  return units.empty() || units == "1" ? text : text + " " + units;
}

std::string describe_but_count(const Outcome& outcome) {
  Choices choices = outcome.telling;
  std::erase_if(choices, [](const auto& choice) { return choice.first == "sensors"; });
  return describe(choices);
}

Decision::Decision(const Results& results) : results_(results) {
  const std::vector<const Outcome*> done = results.ranking();
  if (done.empty()) return;
  has_baseline = std::ranges::all_of(done, [&](const Outcome* each) {
    return each->record.at(results.judged_split()).contains("rms_baseline");
  });
  const std::string split = "/" + results.judged_split();
  unsensed = std::ranges::all_of(
                 done,
                 [&](const Outcome* each) {
                   return each->record.at(results.judged_split()).contains("rms_baseline_unsensed");
                 }) &&
             std::ranges::any_of(done, [&](const Outcome* each) {
               return !std::isnan(each->number(split + "/rms_error_unsensed"));
             });
  if (std::ranges::none_of(done, [&](const Outcome* each) { return variables(*each).empty(); }))
    measure = variables(*done[0]).size() > 1 ? Measure::share : Measure::data_unit;
  find_front();
  if (!front.empty()) choose();
}

void Decision::find_front() {
  const auto noise_of = [](const Outcome* outcome) { return added_noise_of(outcome->choices); };
  const std::vector<const Outcome*> done = results_.ranking();
  const auto [quietest, noisiest] = std::ranges::minmax(done, {}, noise_of);
  if (noise_of(noisiest) > noise_of(quietest))
    added_noise_ = choice_of(noisiest->choices, "added_noise");
  std::map<Index, const Outcome*> best;
  std::set<std::string> targets;
  for (const Outcome* outcome : done) {
    if (noise_of(outcome) < noise_of(noisiest) || std::isnan(error(*outcome))) continue;
    targets.insert(choice_of(outcome->choices, "target_error"));
    const Outcome*& known = best[outcome->sensors()];
    if (known == nullptr || error(*outcome) < error(*known)) known = outcome;
  }
  for (const auto& [count, outcome] : best) front.push_back(outcome);
  if (targets.size() == 1) target_ = *targets.begin();
}

void Decision::choose() {
  best_ = std::ranges::min(front, {}, [&](const Outcome* each) { return error(*each); });
  chosen = *std::ranges::find_if(front, [&](const Outcome* each) {
    return !target_.empty() || share_left(*each) <= negligible ||
           error(*each) <= near_the_best * error(*best_) || gain_beyond(*each) < small_gain;
  });
  // A count that is near the best must still beat having none.
  if (share_left(*chosen) >= 1) chosen = best_;
  ground_ = error_without_sensors() == 0                      ? Ground::constant
            : share_left(*chosen) >= 1                        ? Ground::no_gain
            : !target_.empty()                                ? Ground::target
            : share_left(*chosen) <= negligible               ? Ground::negligible
            : front.size() == 1                               ? Ground::only_count
            : chosen == front.back()                          ? Ground::still_falling
            : error(*chosen) <= near_the_best * error(*best_) ? Ground::near_the_best
                                                              : Ground::small_gain;
}

double Decision::gain(const Outcome& fewer, const Outcome& more) const {
  return 1 - std::pow(error(more) / error(fewer), 1 / to_double(more.sensors() - fewer.sensors()));
}

double Decision::gain_beyond(const Outcome& outcome) const {
  double most = NAN;
  for (const Outcome* more : front) {
    if (more->sensors() > outcome.sensors()) most = std::fmax(most, gain(outcome, *more));
  }
  return most;
}

std::vector<VariableError> Decision::variables(const Outcome& outcome) const {
  const Json& split = outcome.record.at(results_.judged_split());
  const Json quantities = results_.quantities();
  std::vector<VariableError> all;
  if (!split.contains("variables")) return all;
  for (const auto& [name, errors] : split.at("variables").items()) {
    const auto number = [&each = errors](const char* key) {
      return each.value(key, Json()).is_number() ? each.at(key).get<double>() : NAN;
    };
    all.push_back({name,
                   all.size() < quantities.size() ? quantities[all.size()].value("units", "") : "",
                   number(unsensed ? "rms_error_unsensed" : "rms_error"), number("max_error"),
                   number(unsensed       ? "rms_baseline_unsensed"
                          : has_baseline ? "rms_baseline"
                                         : "rms_variation"),
                   number("coverage"), number("mean_width")});
  }
  return all;
}

double Decision::error(const Outcome& outcome) const {
  if (measure == Measure::relative)
    return outcome.number("/" + results_.judged_split() + "/mean_relative_frobenius_error");
  const std::vector<VariableError> all = variables(outcome);
  if (measure == Measure::data_unit) return all[0].rms_error;
  // The component across a plane flow has only rounding errors.
  const Json quantities = results_.quantities();
  const auto largest_of_its_vector = [&](const std::string& name) {
    double largest = 0;
    for (std::size_t i = 0; i < std::min(quantities.size(), all.size()); ++i) {
      const std::string vector = quantities[i].value("vector", "");
      if (!vector.empty() && name.starts_with(vector))
        largest = std::max(largest, all[i].without_sensors);
    }
    return largest;
  };
  double squares = 0;
  Index count = 0;
  for (const VariableError& each : all) {
    if (each.without_sensors <= 1e-9 * largest_of_its_vector(each.name)) continue;
    squares += std::pow(each.rms_error / each.without_sensors, 2);
    ++count;
  }
  return count > 0 ? std::sqrt(squares / to_double(count)) : NAN;
}

std::optional<double> Decision::error_without_sensors() const {
  if (measure == Measure::relative || front.empty()) return std::nullopt;
  return measure == Measure::share
             ? 1
             : variables(chosen != nullptr ? *chosen : *front[0])[0].without_sensors;
}

double Decision::share_left(const Outcome& outcome) const {
  const double without = measure == Measure::data_unit ? variables(outcome)[0].without_sensors
                                                       : error_without_sensors().value_or(0);
  return without > 0 ? error(outcome) / without : NAN;
}

std::string Decision::heading() const {
  if (measure == Measure::relative || front.empty()) return "relative error";
  if (measure == Measure::share) return "RMS error / that without sensors";
  return with_units("RMS error", variables(*front[0])[0].units);
}

std::string Decision::headline() const {
  if (chosen == nullptr) return "";
  const std::string count = counted(chosen->sensors(), "sensor");
  const bool one = chosen->sensors() == 1;
  switch (ground_) {
    case Ground::no_gain:
      return "No case does better than having no sensors.";
    case Ground::constant:
      return "The data does not vary between samples, so no sensor is needed.";
    case Ground::only_count:
      return fmt::format("The study tried only {}.", count);
    case Ground::still_falling:
      return fmt::format("The error still falls at {}, the most that were tried.", count);
    default:
      return fmt::format("{} {} enough.", count, one ? "is" : "are");
  }
}

std::string Decision::errors_text() const {
  const std::string start = fmt::format("With {} ({}), the", counted(chosen->sensors(), "sensor"),
                                        describe_but_count(*chosen));
  const std::string data = (results_.judged_split() == "test" ? "test data" : "training data") +
                           std::string(unsensed ? ", at the places without a sensor," : "");
  if (measure == Measure::relative)
    return fmt::format("{} mean relative error on the {} is {}.", start, data,
                       amount_text(error(*chosen)));
  if (measure == Measure::share) {
    return fmt::format("{} RMS error of the variables on the {} is {} % of that without sensors.",
                       start, data, amount_text(100 * error(*chosen)));
  }
  const VariableError only = variables(*chosen)[0];
  return fmt::format("{} RMS error on the {} is {}. {} {}.", start, data,
                     amount_text(only.rms_error, only.units),
                     has_baseline ? "Without sensors it is" : "The data varies by",
                     amount_text(only.without_sensors, only.units));
}

std::string Decision::ground_text() const {
  switch (ground_) {
    case Ground::no_gain:
      return "Try more training data, or the method best.";
    case Ground::constant:
      return "Check that it is the data that you meant.";
    case Ground::target:
      return fmt::format("No case needs fewer to meet the target error of {} in validation.",
                         target_);
    case Ground::only_count:
      return "Sweep the number of sensors to see how many are enough.";
    case Ground::still_falling:
      return "More sensors may well lower it.";
    case Ground::small_gain:
      return fmt::format("Each further sensor lowers it by at most {:.2g} %.",
                         100 * gain_beyond(*chosen));
    case Ground::negligible:
      return fmt::format("No case with fewer sensors gets below {} % of that.", 100 * negligible);
    default:
      return chosen == best_ ? "The cases with more sensors do no better."
                             : fmt::format("The best case, with {}, lowers it by only {:.2g} %.",
                                           counted(best_->sensors(), "sensor"),
                                           100 * (1 - error(*best_) / error(*chosen)));
  }
}

std::string Decision::grounds() const {
  if (chosen == nullptr) return "";
  std::string text = errors_text() + " " + ground_text();
  if (const double cost = chosen->number("/model/cost"); cost > 0)
    text += fmt::format(" These sensors cost {:.6g}.", cost);
  if (!added_noise_.empty())
    text +=
        fmt::format(" Only the cases with the most added noise, {}, are compared.", added_noise_);
  if (results_.judged_split() != "test")
    text += " There is no test data, and the error on new data will be larger.";
  if (results_.count_pending() > 0) text += " The cases that are still to run can change this.";
  return text;
}

Json Decision::json() const {
  if (chosen == nullptr) return {};
  Json json{{"case", chosen->id},
            {"sensors", chosen->record.at("model").at("sensors")},
            {"enough", ground_ == Ground::target || ground_ == Ground::negligible ||
                           ground_ == Ground::near_the_best || ground_ == Ground::small_gain},
            {"text", text()}};
  const Json& split = chosen->record.at(results_.judged_split());
  for (const char* key : {"rms_error", "max_error", "rms_variation", "rms_baseline", "coverage",
                          "variables", "rms_error_unsensed"})
    json[key] = split.value(key, Json());
  return json;
}

}  // namespace tqdeim::study
