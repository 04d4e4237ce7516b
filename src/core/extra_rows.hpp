#pragma once

#include "core/failure.hpp"
#include "core/grid.hpp"
#include "tqdeim/core/words.hpp"

// Sites, known inputs and estimates are rows beside the field. Each is one more place of the tensor
// that a model is fitted to, in this order after those of the field. A site has a row for each
// variable, as any place has, and a series stands in all the rows of its place.
namespace tqdeim {

inline Index count_sites(const Labels& labels) {
  return labels.sites ? labels.sites->grid[0].size : 0;
}

inline Index count_series(const Labels& labels) {
  return std::ssize(labels.known) + std::ssize(labels.estimates);
}

inline Index count_extra_places(const Labels& labels) {
  return count_sites(labels) + count_series(labels);
}

/// Those whose places the numbers of sensors count.
inline const Labels& labels_of_sensors(const Labels& labels) {
  return labels.sites ? *labels.sites : labels;
}

/// Series `number`, counted through the known inputs and then the estimates.
inline const Series& series_at(const Labels& labels, Index number) {
  const Index known = std::ssize(labels.known);
  return number < known ? labels.known[number] : labels.estimates[number - known];
}

inline std::vector<std::string> names_of(std::span<const Series> all) {
  std::vector<std::string> names;
  for (const Series& each : all) names.push_back(each.what.name);
  return names;
}

/// Refuses a series, which the option `flag` has named, in another unit than the model's.
inline void require_same_units(const char* flag, const Quantity& given, const Quantity& of_model) {
  if (same_units(given.units, of_model.units)) return;
  refuse(option(flag),
         fmt::format("'{}' is in {}, and in the model in {}", of_model.name, given.units,
                     of_model.units),
         "convert it");
}

}  // namespace tqdeim
