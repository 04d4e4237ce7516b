#include "conversions.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tqdeim/core/words.hpp"

namespace tqdeim::python {

std::string as_keyword(std::string_view option, std::string_view value) {
  // A summary names these, for which Python has other means.
  if (option == "json") return "model.summary";
  if (option == "sensors_csv") return "model.sensors";
  if (option == "centre" || option == "no_centre")
    return option == "centre" ? "centre=True" : "centre=False";
  if (option == "resample" || option == "strict") return fmt::format("{}=True", option);
  if (value.empty()) return fmt::format("`{}`", option);
  const bool placeholder =
      std::ranges::all_of(value, [](char letter) { return letter >= 'A' && letter <= 'Z'; });
  return fmt::format("{0}={1}{2}{1}", option, placeholder || parse_number(value) ? "" : "\"",
                     value);
}

py::str text_of(std::string_view text) {
  return py::bytes(text).attr("decode")("utf-8", "replace");
}

py::list list_of(std::span<const std::string> texts) {
  py::list list;
  for (const std::string& text : texts) list.append(text_of(text));
  return list;
}

py::list list_of(std::span<const Message> messages) {
  py::list list;
  for (const Message& message : messages) list.append(text_of(message.text(as_keyword)));
  return list;
}

Extent grid_of(const Labels& labels) {
  Extent sizes;
  for (const GridAxis& axis : labels.grid) sizes.push_back(axis.size);
  return sizes;
}

py::dict dict_of(const Labels& labels) {
  using namespace py::literals;
  py::list axes;
  py::list coordinates;
  for (Index i = 0; i < std::ssize(labels.grid); ++i) {
    const GridAxis& axis = labels.grid[i];
    const py::str name = text_of(axis.name.empty() ? fmt::format("axis{}", i) : axis.name);
    axes.append(py::make_tuple(name, axis.size));
    if (!axis.coordinates.empty())
      coordinates.append(
          py::make_tuple(name, Extent{i}, bytes_of(axis.coordinates), text_of(axis.units)));
  }
  for (const Coordinate& each : labels.auxiliary) {
    const py::object entries =
        each.texts.empty() ? py::object(bytes_of(each.numbers)) : py::object(list_of(each.texts));
    coordinates.append(py::make_tuple(text_of(each.name), each.axes, entries, text_of(each.units)));
  }
  py::list variables;
  for (const Quantity& each :
       labels.variables.empty() ? std::vector<Quantity>(1) : labels.variables)
    variables.append(py::make_tuple(
        text_of(each.name),
        py::dict("units"_a = text_of(each.units), "long_name"_a = text_of(each.long_name),
                 "standard_name"_a = text_of(each.standard_name))));
  const auto series_of = [](std::span<const Series> all) {
    py::list list;
    for (const Series& each : all)
      list.append(
          py::make_tuple(text_of(each.what.name), py::dict("units"_a = text_of(each.what.units))));
    return list;
  };
  return py::dict("known"_a = series_of(labels.known), "estimates"_a = series_of(labels.estimates),
                  "sites"_a = labels.sites ? py::object(dict_of(*labels.sites)) : py::none(),
                  "axes"_a = axes, "coordinates"_a = coordinates, "variables"_a = variables,
                  "times"_a = bytes_of(labels.times), "time_units"_a = text_of(labels.clock.units),
                  "roles"_a = labels.reading.axes, "period"_a = labels.reading.period,
                  "timezone"_a = text_of(labels.reading.timezone),
                  "columns"_a = text_of(labels.reading.columns));
}

}  // namespace tqdeim::python
