#include "method/options.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

/// In the order of the enumerators.
std::vector<std::string> method_names() {
  return {"t-qdeim", "t-deim", "qdeim", "deim", "t-wiener", "auto"};
}
std::vector<std::string> sampler_names() { return {"qr", "greedy", "greedy-centred", "variance"}; }

template <class Enum>
Enum named(std::string_view option, std::string_view name, const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    refuse(option, fmt::format("unknown name '{}'", name), suggest(name, names));
  return static_cast<Enum>(found - names.begin());
}

void check_range(std::string_view option, double value, double below, std::string_view remedy) {
  if (!(value >= 0 && value < below))
    refuse(option, fmt::format("{} is out of range", value), remedy);
}

void check_places(std::string_view option, const std::vector<Index>& places, Index space) {
  for (const Index place : places) {
    if (!Range{0, space}.contains(place)) {
      refuse(option, fmt::format("there is no place {}", place),
             fmt::format("use indices from 0 to {}", space - 1));
    }
  }
}

void check_costs(const std::vector<double>& cost, Index space) {
  if (!cost.empty() && std::ssize(cost) != space) {
    refuse("--cost",
           fmt::format("it gives {} for {}", counted(std::ssize(cost), "cost"),
                       counted(space, "place")),
           "give one cost for each place");
  }
  const auto bad = std::ranges::find_if(cost, [](double value) { return !(value >= 0); });
  if (bad != cost.end()) {
    refuse("--cost", fmt::format("place {} costs {}", bad - cost.begin(), *bad),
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

}  // namespace

std::string name_of(Method method) { return method_names().at(static_cast<std::size_t>(method)); }

std::string name_of(Sampler sampler) {
  return sampler_names().at(static_cast<std::size_t>(sampler));
}

Method method_named(std::string_view name) {
  return named<Method>("--method", name, method_names());
}

Sampler sampler_named(std::string_view name) {
  return named<Sampler>("--sampler", name, sampler_names());
}

Index most_modes(Method method, Shape shape) {
  return std::min(shape.space, unfolds(method) ? shape.samples * shape.times : shape.samples);
}

void check_options(const FitOptions& options) {
  check_range("--modes", to_double(options.modes), INFINITY, "give a positive number");
  check_range("--sensors", to_double(options.sensors), INFINITY, "give a positive number");
  check_range("--tolerance", options.tolerance, 1, "give a number between 0 and 1");
  check_range("--noise", options.noise, INFINITY, "give a standard deviation of 0 or more");
  check_range("--pooling", options.pooling.value_or(0), 1, "give a number from 0 to below 1");
  check_range("--shrinkage", options.shrinkage.value_or(0), 1e3, "give a number from 0 to about 1");
  if (options.modes > 0 && options.tolerance > 0) {
    refuse("--tolerance", "it chooses the number of modes, which --modes gives too",
           "leave one out");
  }
  if (options.modes == 0 && options.tolerance == 0 && options.sensors == 0 &&
      options.keep.empty()) {
    refuse("--modes", "the size of the model is not given",
           "pass --modes, --sensors or --tolerance");
  }
  if (!interpolates(options.method)) return;
  const std::array<std::pair<const char*, bool>, 5> wiener_only{
      {{"--noise", options.noise > 0},
       {"--centre", options.centre.value_or(false)},
       {"--pooling", options.pooling > 0},
       {"--shrinkage", options.shrinkage > 0},
       {"--sampler", options.sampler.has_value()}}};
  for (const auto& [option, given] : wiener_only) {
    if (given) {
      refuse(option, name_of(options.method) + " does not use it",
             "pass --method t-wiener or auto");
    }
  }
}

FitOptions complete_options(FitOptions options, Shape shape) {
  check_options(options);
  check_places("--keep", options.keep, shape.space);
  check_places("--forbid", options.forbid, shape.space);
  check_costs(options.cost, shape.space);
  if (options.nonnegative && shape.complex) {
    refuse("--nonnegative", "the data is complex", "leave the option out");
  }
  options.keep = without_repeats(options.keep);

  const Index most = most_modes(options.method, shape);
  const bool by_sensors = options.modes == 0;
  const bool by_tolerance = options.tolerance > 0;
  if (options.sensors == 0 && !by_tolerance) {
    options.sensors = options.modes > 0 ? options.modes : std::ssize(options.keep);
  }
  if (options.modes == 0 && !by_tolerance) {
    // The estimator gains from more modes than sensors.
    options.modes =
        interpolates(options.method)
            ? options.sensors
            : std::min(most, std::max<Index>(3 * std::min(options.sensors, most) + 5, 64));
  }
  if (options.modes > most) {
    refuse(by_sensors ? "--sensors" : "--modes",
           fmt::format("{} is more than the {} modes that {} and {} allow", options.modes, most,
                       counted(shape.space, "place"), counted(shape.samples, "sample")),
           fmt::format("pass --modes with at most {} modes; --sensors may then be higher", most));
  }
  if (interpolates(options.method) && options.sensors > 0 && options.sensors < options.modes) {
    refuse("--sensors", fmt::format("{} cannot determine {} modes", options.sensors, options.modes),
           "use at least as many sensors as modes, or --method t-wiener");
  }
  if (options.sensors > shape.space) {
    refuse("--sensors",
           fmt::format("{} is more than the {}", options.sensors, counted(shape.space, "place")),
           "use fewer");
  }
  return options;
}

}  // namespace tqdeim
