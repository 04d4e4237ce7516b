#include <algorithm>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "method/fit_steps.hpp"
#include "method/method_table.hpp"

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

void check_costs(const std::vector<double>& cost, Index space) {
  if (!cost.empty() && std::ssize(cost) != space) {
    refuse(option("cost"),
           fmt::format("it gives {} for {}", counted(std::ssize(cost), "cost"),
                       counted(space, "place")),
           "give one cost for each place");
  }
  const auto bad = std::ranges::find_if(cost, [](double value) { return !(value >= 0); });
  if (bad != cost.end()) {
    refuse(option("cost"), fmt::format("place {} costs {}", bad - cost.begin(), *bad),
           "use costs of 0 or more, and inf to forbid a place");
  }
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
  if (options.modes == 0 && options.tolerance == 0 && options.sensors == 0 &&
      options.keep.empty()) {
    refuse(option("modes"), "the size of the model is not given",
           "pass " + option("modes") + ", " + option("sensors") + " or " + option("tolerance"));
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

void complete_size(FitOptions& options, Shape shape) {
  const MethodRow& method = row_of(options.method);
  const Index columns = shape.samples * (method.basis == BasisKind::unfolded ? shape.times : 1);
  const Index most = std::min(shape.space, columns);
  const bool by_sensors = options.modes == 0;
  if (options.tolerance == 0) {
    if (options.sensors == 0)
      options.sensors = by_sensors ? std::ssize(options.keep) : options.modes;
    if (by_sensors) options.modes = method.estimator->default_modes(options.sensors, most);
  }
  if (options.modes > most) {
    refuse(option(by_sensors ? "sensors" : "modes"),
           fmt::format("{} is more than the {} modes that {} and {} allow", options.modes, most,
                       counted(shape.space, "place"), counted(shape.samples, "sample")),
           "pass " + option("modes") + fmt::format(" with at most {} modes; ", most) +
               option("sensors") + " may then be higher");
  }
  if (options.sensors > 0 && options.sensors < method.estimator->least_sensors(options.modes)) {
    refuse(option("sensors"),
           fmt::format("{} cannot determine {} modes", options.sensors, options.modes),
           "use at least as many sensors as modes, or " + option("method", "t-wiener"));
  }
  if (options.sensors > shape.space) {
    refuse(option("sensors"),
           fmt::format("{} is more than the {}", options.sensors, counted(shape.space, "place")),
           "use fewer");
  }
}

}  // namespace

FitOptions complete_options(FitOptions options, Shape shape) {
  check_limits(options);
  check_combination(options);
  check_places(option("keep"), options.keep, shape.space);
  check_places(option("forbid"), options.forbid, shape.space);
  check_costs(options.cost, shape.space);
  if (options.nonnegative && shape.complex)
    refuse(option("nonnegative"), "the data is complex", "leave the option out");
  options.keep = without_repeats(options.keep);
  complete_size(options, shape);
  return options;
}

}  // namespace tqdeim
