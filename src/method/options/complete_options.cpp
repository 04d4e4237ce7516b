#include "method/options/complete_options.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

void check_places(const Message& name, const std::vector<Index>& places, Index space) {
  for (const Index place : places) {
    if (!Range{0, space}.contains(place)) {
      refuse(name, fmt::format("there is no place {}", place),
             fmt::format("use indices from 0 to {}", space - 1));
    }
  }
}

/// `noun` is "cost" or "weight".
void check_amounts(const Message& name, const std::string& noun, const std::vector<double>& values,
                   Index places, bool (*allowed)(double), const char* remedy) {
  if (!values.empty() && std::ssize(values) != places) {
    refuse(name,
           fmt::format("it gives {} for {}", counted(std::ssize(values), noun),
                       counted(places, "place")),
           fmt::format("give one {} for each place", noun));
  }
  const auto bad = std::ranges::find_if_not(values, allowed);
  if (bad != values.end())
    refuse(
        name,
        fmt::format("place {} {}s {}", bad - values.begin(), noun == "cost" ? noun : "weigh", *bad),
        remedy);
}

void check_lists(const FitOptions& options, Index places) {
  check_places(option("keep"), options.keep, places);
  check_places(option("forbid"), options.forbid, places);
  check_amounts(
      option("cost"), "cost", options.cost, places, [](double cost) { return cost >= 0; },
      "use costs of 0 or more, and inf to forbid a place");
  check_amounts(
      option("weights"), "weight", options.weights, places,
      [](double weight) { return weight >= 0 && std::isfinite(weight); },
      "use finite weights of 0 or more");
  if (!options.weights.empty() && std::ranges::max(options.weights) == 0)
    refuse(option("weights"), "all are zero", "give some place a weight");
}

std::vector<Index> without_repeats(const std::vector<Index>& places) {
  std::set<Index> seen;
  std::vector<Index> result;
  for (const Index place : places) {
    if (seen.insert(place).second) result.push_back(place);
  }
  return result;
}

/// Whether a value asks for anything. "No noise" and "no centring" suit every method.
template <class T>
bool asks_for_something(const T& value) {
  if constexpr (std::is_enum_v<T>) {
    return true;
  } else if constexpr (requires { value.has_value(); }) {
    return value && asks_for_something(*value);
  } else {
    return value != T{};
  }
}

/// Refuses options that contradict each other, whatever the data.
void check_combination(const FitOptions& options) {
  if (options.modes > 0 && options.tolerance > 0) {
    refuse(option("tolerance"),
           "it chooses the number of modes, which " + option("modes") + " gives too",
           "leave one out");
  }
  if (options.target_error && (options.sensors > 0 || options.tolerance > 0)) {
    refuse(option("target_error"),
           "it chooses the number of sensors, which " +
               option(options.sensors > 0 ? "sensors" : "tolerance") + " gives too",
           "leave one out");
  }
  if (options.method == Method::best && options.tolerance > 0) {
    refuse(option("tolerance"), "best compares estimators whose modes are of different kinds",
           "pass " + option("sensors") + " or " + option("target_error"));
  }
  if (options.modes == 0 && options.tolerance == 0 && options.sensors == 0 &&
      options.keep.empty() && !options.target_error) {
    refuse(option("modes"), "the size of the model is not given",
           "pass " + option("modes") + ", " + option("sensors") + ", " + option("tolerance") +
               " or " + option("target_error"));
  }
  const MethodRow& method = row_of(options.method);
  for_each_option(options, [&](const Option& row, const auto& value) {
    if (method.takes(row) || !asks_for_something(value)) return;
    const std::vector<std::string> others = methods_listing(row);
    Message remedy = "pass " + option("method", others[0]);
    for (std::size_t i = 1; i < others.size(); ++i)
      remedy = remedy + (i + 1 < others.size() ? ", " : " or ") + others[i];
    refuse(option(row.name), method.name + " does not use it", remedy);
  });
}

/// Refuses a method that the samples, or those that a fold keeps, are too few for.
void check_samples(const FitOptions& options, Shape shape) {
  const MethodRow& method = row_of(options.method);
  if (!method.recipe || !has_slices(method.recipe->basis)) return;
  const Index least = method.recipe->least_samples + (is_validated(options) ? 1 : 0);
  if (shape.samples >= least) return;
  refuse(option("method"),
         fmt::format("{}{} needs at least {} samples, and the data has {}",
                     is_validated(options) ? "to be validated, " : "", method.name, least,
                     shape.samples),
         "cut a record into samples with " + option("period", "STEPS") + ", or pass " +
             option("method", "best"));
}

void complete_modes(FitOptions& options, Shape shape, const Probe& probe) {
  const Recipe& recipe = recipe_of(options.method);
  const Index places = shape.space / probe.variables;
  const Index most = recipe.most_modes(shape);
  const bool by_sensors = options.modes == 0;
  if (options.tolerance == 0) {
    // A mode for each channel as far as the data has them, and at least one for each sensor.
    const Index channels =
        std::max(options.sensors, std::min(std::min(options.sensors, most) * probe.size(), most));
    if (by_sensors) options.modes = recipe.modes_for(channels, most);
  }
  if (options.modes > most) {
    refuse(option(by_sensors ? "sensors" : "modes"),
           fmt::format("{} is more than the {} modes that {} and {} allow", options.modes, most,
                       counted(places, "place"), counted(shape.samples, "sample")),
           has_slices(recipe.basis) && shape.samples == 1 && shape.times > 1
               ? "cut the record into samples, such as days or years, with " +
                     option("period", "STEPS") + ", or pass " + option("method", "best")
               : "pass " + option("modes") + fmt::format(" with at most {} modes; ", most) +
                     option("sensors") + " may then be higher");
  }
  if (options.sensors > 0 &&
      options.sensors < ceil_div(recipe.least_sensors(options.modes), probe.size())) {
    refuse(option("sensors"),
           fmt::format("{} cannot determine {} modes", options.sensors, options.modes),
           "use at least as many sensors as modes, or " + option("method", "best"));
  }
}

void complete_size(FitOptions& options, Shape shape, const Probe& probe) {
  const Index places = shape.space / probe.variables;
  if (options.sensors == 0 && options.tolerance == 0 && !options.target_error)
    options.sensors =
        options.modes == 0 ? std::ssize(options.keep) : (options.modes - 1) / probe.size() + 1;
  // Where a selection chooses the method or the count, each of its fits has modes of its own.
  if (row_of(options.method).recipe && !options.target_error) complete_modes(options, shape, probe);
  if (options.sensors > places) {
    refuse(option("sensors"),
           fmt::format("{} is more than the {}", options.sensors, counted(places, "place")),
           "use fewer");
  }
}

}  // namespace

Probe probe_for(const FitOptions& options, const Labels& labels) {
  const std::vector<std::string> names = variable_names(labels);
  std::set<Index> observed;
  for (const std::string& name : options.observe.empty() ? names : split(options.observe, ',')) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end() && !name.empty() &&
        std::ranges::count(labels.variables, name, &Quantity::vector) > 0) {
      for (Index i = 0; i < std::ssize(names); ++i) {
        if (labels.variables[i].vector == name) observed.insert(i);
      }
      continue;
    }
    if (found == names.end()) {
      refuse(option("observe"), fmt::format("the input has no variable '{}'", name),
             names.size() > 1 ? suggest(name, names)
                              : "name all variables with the input, as in FILE:u,v,p");
    }
    observed.insert(found - names.begin());
  }
  return {std::ssize(names), {observed.begin(), observed.end()}};
}

FitOptions complete_options(FitOptions options, Shape shape, const Labels& labels) {
  check_limits(options);
  check_combination(options);
  const Probe probe = probe_for(options, labels);
  check_lists(options, shape.space / probe.variables);
  if (labels.reading.gaps == Gaps::fill) options.gaps = Gaps::fill;
  if (options.nonnegative && shape.complex)
    refuse(option("nonnegative"), "the data is complex", "leave the option out");
  options.keep = without_repeats(options.keep);
  check_samples(options, shape);
  complete_size(options, shape, probe);
  return options;
}

}  // namespace tqdeim
