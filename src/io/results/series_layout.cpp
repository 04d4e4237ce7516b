#include "io/results/series_layout.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/calendar.hpp"
#include "core/extra_rows.hpp"
#include "core/grid.hpp"
#include "core/places.hpp"
#include "core/text.hpp"

namespace tqdeim::io {
namespace {

using TextAttributes = std::vector<std::pair<std::string, std::string>>;

/// Without those that are empty.
TextAttributes given(TextAttributes attributes) {
  std::erase_if(attributes, [](const auto& each) { return each.second.empty(); });
  return attributes;
}

}  // namespace

bool has_suffix(const fs::path& path, std::string_view suffixes) {
  return is_among(path.extension().string(), suffixes);
}

Contents bare_array(Extent extent, Shape shape, const void* values) {
  extent.insert(extent.end(), {shape.samples, shape.times});
  return {.datasets = {{"array",
                        shape.complex ? OutputArray::Type::complex : OutputArray::Type::real,
                        extent,
                        {},
                        values}},
          .as_npy = true};
}

std::vector<Course> courses_of(const Labels& model, const Assessment& found) {
  std::vector<Course> all;
  for (std::size_t i = 0; const auto& [values, lower, upper] : found.estimates) {
    const Quantity& what = model.estimates[i++].what;
    all.push_back({what, values});
    if (lower.empty()) continue;
    all.push_back({{"lower_" + what.name, what.units, "lower end of the interval"}, lower});
    all.push_back({{"upper_" + what.name, what.units, "upper end of the interval"}, upper});
  }
  return all;
}

SeriesLayout::SeriesLayout(const std::string& format, const ModelSummary& model,
                           const Labels& labels, const Readings& readings, Shape shape)
    : contents{format},
      model_(model),
      labels_(labels),
      readings_(readings),
      samples_(shape.samples),
      times_(shape.times),
      names_({format, "sensors", "sample", "time", "date", "coordinates", "expected_error",
              "complex"}) {
  if (format == "data") {
    names_ = Names({"sample", "time", "date", "coordinates", "complex"});
    add_times();
    return;
  }
  // The data's own axis may be called so.
  const bool taken =
      format == "field" && std::ranges::count(labels.grid, "sensor", &GridAxis::name) > 0;
  const std::string sensor = names_.take(taken ? "" : "sensor", "chosen_sensor");
  contents.datasets.push_back(
      {"sensors",
       OutputArray::Type::index,
       {std::ssize(model.sensors)},
       {sensor},
       model.sensors.data(),
       {{"long_name", model.sites > 0 ? "site of each sensor, by its row in their table"
                                      : "place of each sensor, as a flat C-order index"}}});
  add_dimension(sensor, std::ssize(model.sensors), nullptr, "");
  add_times();
}

void SeriesLayout::add_dimension(const std::string& name, Index size, const void* values,
                                 const std::string& units, OutputArray::Type type) {
  contents.datasets.push_back({.name = name,
                               .type = type,
                               .extent = {size},
                               .values = values,
                               .attributes = given({{"units", units}}),
                               .is_dimension = true});
}

void SeriesLayout::add_times() {
  add_dimension("sample", samples_, nullptr, "");
  const std::vector<double>& own = readings_.plain_times;
  const bool shared = !own.empty() && std::equal(own.begin() + times_, own.end(), own.begin());
  const std::span<const double> times = shared ? own : times_of_length(labels_, times_);
  add_dimension("time", times_, times.empty() ? nullptr : times.data(),
                times.empty()                             ? ""
                : shared && !readings_.time_units.empty() ? readings_.time_units
                                                          : labels_.clock.units);
  if (!own.empty() && !shared) {
    time_coordinate_ = names_.take("", "sample_time");
    contents.datasets.push_back({time_coordinate_,
                                 OutputArray::Type::real,
                                 {samples_, times_},
                                 {"sample", "time"},
                                 own.data(),
                                 given({{"units", readings_.time_units}})});
  }
  if (readings_.dates.empty()) return;
  time_coordinate_ = "date";
  // Small numbers keep the fractions of a second.
  const double origin = day * std::floor(readings_.dates[0] / day);
  std::vector<double>& seconds = numbers_.emplace_back(readings_.dates);
  for (double& each : seconds) each -= origin;
  contents.datasets.push_back(
      {"date",
       OutputArray::Type::real,
       {samples_, times_},
       {"sample", "time"},
       seconds.data(),
       {{"standard_name", "time"},
        {"units", "seconds since " + full_date_text(origin, readings_.calendar)},
        {"calendar", name_of(readings_.calendar)}}});
}

void SeriesLayout::add_coordinate(const std::string& wanted, const std::string& units,
                                  const Extent& axes, std::span<const double> numbers,
                                  std::span<const std::string> texts) {
  const auto type = texts.empty() ? OutputArray::Type::real : OutputArray::Type::text;
  const void* values = texts.empty() ? static_cast<const void*>(numbers.data()) : texts.data();
  // Names that are called as their axis are its own coordinate.
  const auto dimension = std::ranges::find(contents.datasets, wanted, &OutputArray::name);
  if (axes.size() == 1 && wanted == axes_[axes[0]] && dimension->values == nullptr) {
    dimension->type = type;
    dimension->values = values;
    return;
  }
  std::string word = wanted;
  std::ranges::replace(word, ' ', '_');
  OutputArray array{.name = names_.take_for_netcdf(word, "coordinate"),
                    .type = type,
                    .values = values,
                    .attributes = given({{"units", units}})};
  for (const Index axis : axes) {
    array.extent.push_back(extent_[axis]);
    array.axis_names.push_back(axes_[axis]);
  }
  coordinates_.push_back(array.name);
  contents.datasets.push_back(std::move(array));
}

void SeriesLayout::use_grid() {
  add_grid(labels_.grid, contents);
  extent_ = grid_extent(labels_.grid);
  axes_ = stored_axis_names(labels_.grid, names_);
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    const GridAxis& axis = labels_.grid[i];
    add_dimension(axes_[i], axis.size, axis.coordinates.empty() ? nullptr : axis.coordinates.data(),
                  axis.units);
  }
  for (const Coordinate& each : labels_.auxiliary)
    add_coordinate(each.name, each.units, each.axes, each.numbers, each.texts);
}

void SeriesLayout::use_sensors() {
  extent_ = {std::ssize(model_.sensors)};
  axes_ = {"sensor"};
  coordinates_ = {"sensors"};
  for (const PlaceLabel& label : place_labels(labels_of_sensors(labels_))) {
    std::vector<double>& numbers = numbers_.emplace_back();
    std::vector<std::string>& texts = texts_.emplace_back();
    for (const Index place : model_.sensors) {
      if (label.texts.empty()) numbers.push_back(label.number(place));
      if (!label.texts.empty()) texts.push_back(label.text(place));
    }
    // Under this name, a reader would take them for the numbers of places.
    add_coordinate(label.name == "place" && texts.empty() ? "place_coordinate" : label.name,
                   label.units, {0}, numbers, texts);
  }
}

std::string SeriesLayout::add_series(Index variable, const void* values) {
  const Quantity& what = quantity_of(labels_, variable);
  std::string name = what.name;
  std::ranges::replace(name, '/', '_');
  const bool alone = model_.variables == 1;
  return add_array(
      alone && contents.format != "data"
          ? contents.format
          : names_.take_for_netcdf(name, alone ? "data" : fmt::format("variable{}", variable)),
      what, values);
}

std::string SeriesLayout::add_layer(Index variable, Index layer, bool of_forecasts) {
  const Quantity& what = quantity_of(labels_, variable);
  std::string kind = layer == 1 ? "lower" : "upper";
  const std::string meaning =
      layer > 0 ? kind + " end of the interval" : "field so many steps ahead";
  if (of_forecasts) kind = layer == 0 ? "forecast" : kind + "_forecast";
  if (of_forecasts && leads_.empty()) {
    leads_ = names_.take("", "ahead");
    add_dimension(leads_, std::ssize(model_.ahead), model_.ahead.data(), "",
                  OutputArray::Type::index);
  }
  std::string name = model_.variables == 1 ? kind : kind + "_" + what.name;
  std::ranges::replace(name, '/', '_');
  add_array(names_.take_for_netcdf(name, fmt::format("{}{}", kind, variable)),
            {.units = what.units, .long_name = meaning}, nullptr);
  OutputArray& array = contents.datasets.back();
  if (of_forecasts) {
    array.extent.insert(array.extent.begin(), std::ssize(model_.ahead));
    array.axis_names.insert(array.axis_names.begin(), leads_);
  }
  return array.name;
}

void SeriesLayout::add_course(const Quantity& what, const double* values) {
  std::string name = what.name;
  std::ranges::replace(name, '/', '_');
  contents.datasets.push_back({names_.take_for_netcdf(name, name == "misfit" ? name : "series"),
                               OutputArray::Type::real,
                               {samples_, times_},
                               {"sample", "time"},
                               values,
                               given({{"units", what.units},
                                      {"long_name", what.long_name},
                                      {"coordinates", time_coordinate_}})});
}

std::string SeriesLayout::add_array(const std::string& name, const Quantity& what,
                                    const void* values) {
  std::vector<std::string> coordinates = coordinates_;
  if (!time_coordinate_.empty()) coordinates.push_back(time_coordinate_);
  OutputArray array{name,
                    model_.shape.complex ? OutputArray::Type::complex : OutputArray::Type::real,
                    extent_,
                    axes_,
                    values,
                    given({{"units", what.units},
                           {"long_name", what.long_name},
                           {"standard_name", what.standard_name},
                           {"coordinates", join(coordinates, " ")}})};
  array.extent.insert(array.extent.end(), {samples_, times_});
  array.axis_names.insert(array.axis_names.end(), {"sample", "time"});
  return contents.datasets.emplace_back(std::move(array)).name;
}

std::string SeriesLayout::add_map(Index variable, const std::string& name) {
  const Quantity& what = quantity_of(labels_, variable);
  contents.datasets.push_back(
      {model_.variables == 1 ? name : names_.take_for_netcdf(name + "_" + what.name, name),
       OutputArray::Type::real, extent_, axes_, nullptr,
       given({{"units", what.units}, {"coordinates", join(coordinates_, " ")}})});
  return contents.datasets.back().name;
}

}  // namespace tqdeim::io
