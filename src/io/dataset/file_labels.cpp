#include "io/dataset/file_labels.hpp"

#include <cmath>

#include "core/dates.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "io/formats/cf_coordinates.hpp"

namespace tqdeim::io {
namespace {

/// Runs `read`, and turns a refusal into a warning: the values are of use without their labels.
void try_label(const TensorPart& part, const Variable& label, Doubts& doubts,
               const std::function<void()>& read) {
  try {
    read();
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::input) throw;
    doubts.add("label", fmt::format("{}: its coordinate '{}' is left out: ", part.name().text(),
                                    label.name) +
                            error.cause());
  }
}

/// As WRF writes them. Empty unless all are dates.
std::vector<double> times_in_texts(std::span<const std::string> texts) {
  std::vector<double> times;
  for (const std::string& text : texts) {
    const auto time = time_of_iso_date(text);
    if (!time) return {};
    times.push_back(*time);
  }
  return times;
}

StepTimes decoded_times(const DataFile& file, const Companion& source) {
  const Variable& variable = *source.variable;
  if (source.text) return {Calendar::standard, "", times_in_texts(all_texts(file, variable))};
  const std::string units = variable.attribute("units");
  StepTimes times{Calendar::none, units, all_numbers(file, variable)};
  const auto decoder = parse_time_units(units);
  if ((decoder || lower_case(units).find(" since ") != std::string::npos) &&
      variable.attribute("calendar") != "none") {
    const auto calendar = calendar_named(variable.attribute("calendar"));
    if (!variable.attribute("month_lengths").empty())
      refuse("", "its month_lengths make a calendar of its own", "");
    if (!decoder) refuse("", fmt::format("'{}' are no units of time", units), "");
    if (!calendar)
      refuse("", fmt::format("the calendar '{}' is unknown", variable.attribute("calendar")), "");
    times = {*calendar, "", std::move(times.values)};
    for (double& value : times.values) value = decoder->time(value, *calendar);
  }
  if (variable.attribute("time_zone") == "none" || variable.attribute("time_zone") == "UTC")
    times.zoned = variable.attribute("time_zone") == "UTC";
  const auto bad =
      std::ranges::find_if(times.values, [](double time) { return !std::isfinite(time); });
  if (bad != times.values.end())
    refuse("", fmt::format("step {} has no valid time", bad - times.values.begin()), "");
  return times;
}

/// The variables that may hold the times of a part, the likeliest first.
std::vector<Companion> time_sources(const DataFile& file, const TensorPart& part) {
  const Extent& axes = part.time_axes();
  const Variable* own = axes.size() == 1 ? axis_variable(file, part.variable(), axes[0]) : nullptr;
  const auto has_dates = [](const Variable& variable) {
    return parse_time_units(variable.attribute("units")).has_value();
  };
  std::vector<Companion> sources;
  if (own != nullptr && has_dates(*own)) sources.push_back({own, axes});
  for (const Companion& other : companions_of(file, part.variable())) {
    const bool of_the_forecast =
        other.variable->attribute("standard_name") == "forecast_reference_time";
    const bool fits = other.axes == axes || other.axes == part.column_axes() ||
                      (other.axes.empty() && part.shape().times == 1);
    const bool plain_scalar = other.axes.empty() && base_name(other.variable->name) == "time";
    if (fits && !of_the_forecast && (other.text || plain_scalar || has_dates(*other.variable)))
      sources.push_back(other);
  }
  if (own != nullptr && !has_dates(*own)) sources.push_back({own, axes});
  return sources;
}

void add_geometry(const TensorPart& part, Labels& labels) {
  const Variable& variable = part.variable();
  const Extent axes = positions_in(part.space_axes(), Extent{std::ssize(variable.extent) - 1});
  if (axes.empty()) return;
  labels.auxiliary = variable.geometries[0]->read(false).auxiliary;
  for (Coordinate& each : labels.auxiliary) each.axes = axes;
  if (labels.grid.size() == 1) labels.mesh_facts = variable.geometries[0]->facts;
}

}  // namespace

Labels place_labels_of(const DataFile& file, const TensorPart& part, bool with_auxiliary,
                       Doubts& doubts) {
  const Variable& variable = part.variable();
  Labels labels{
      .variables = {{short_name(variable, variable.name), variable.attribute("units"),
                     variable.attribute("long_name"), variable.attribute("standard_name")}}};
  for (const Index axis : part.space_axes()) {
    GridAxis& own = labels.grid.emplace_back(GridAxis{
        variable.extent[axis], variable.axis_names.empty() ? "" : variable.axis_names[axis]});
    const Variable* coordinates =
        variable.geometries.empty() ? axis_variable(file, variable, axis) : nullptr;
    if (coordinates == nullptr) continue;
    own.coordinates = all_numbers(file, *coordinates);
    own.units = coordinates->attribute("units");
  }
  if (!with_auxiliary) return labels;
  if (!variable.geometries.empty()) {
    add_geometry(part, labels);
    return labels;
  }
  for (const auto& [other, axes, text] : companions_of(file, variable)) {
    // WRF writes its latitudes again for each step.
    const bool repeated =
        !text && axes.size() > 1 && Extent{axes[0]} == part.time_axes() &&
        is_among(base_name(other->name), " xlat xlong xlat_u xlong_u xlat_v xlong_v ");
    const Extent own(axes.begin() + (repeated ? 1 : 0), axes.end());
    Coordinate coordinate{.name = base_name(other->name),
                          .axes = positions_in(part.space_axes(), own),
                          .units = other->attribute("units")};
    if (coordinate.axes.empty()) continue;
    try_label(part, *other, doubts, [&, other = other, text = text] {
      if (text) coordinate.texts = all_texts(file, *other);
      Box box = whole_box(other->extent);
      if (repeated) box[0] = {0, 1};
      if (!text) coordinate.numbers = numbers_in_box(file, *other, box);
      if (repeated) box[0] = {other->extent[0] - 1, other->extent[0]};
      if (repeated && numbers_in_box(file, *other, box) != coordinate.numbers) {
        coordinate.numbers = {};
        refuse("", "its places have moved between the first step and the last", "");
      }
    });
    Index entries = 1;
    for (const Index axis : own) entries *= variable.extent[axis];
    if (std::ssize(coordinate.texts) + std::ssize(coordinate.numbers) == entries)
      labels.auxiliary.push_back(std::move(coordinate));
  }
  return labels;
}

StepTimes step_times_of(const DataFile& file, const TensorPart& part, Doubts& doubts) {
  const Shape shape = part.shape();
  if (const Variable& variable = part.variable(); !variable.geometries.empty()) {
    const bool along_time = part.time_axes() == Extent(variable.extent.size() - 1, 0);
    return along_time ? variable.times : StepTimes();
  }
  for (const Companion& source : time_sources(file, part)) {
    StepTimes times;
    try_label(part, *source.variable, doubts, [&] { times = decoded_times(file, source); });
    const Index count = std::ssize(times.values);
    if (count == shape.times || count == shape.samples * shape.times) return times;
  }
  for (const Companion& other : companions_of(file, part.variable())) {
    const bool of_each_place = other.axes.size() == 2 &&
                               Extent{other.axes[1]} == part.time_axes() &&
                               Extent{other.axes[0]} == part.space_axes();
    if (!of_each_place || !parse_time_units(other.variable->attribute("units"))) continue;
    StepTimes times;
    try_label(part, *other.variable, doubts, [&] {
      StepTimes all = decoded_times(file, other);
      if (all.values.empty() ||
          !std::equal(all.values.begin() + shape.times, all.values.end(), all.values.begin()))
        refuse("",
               "each station has times of its own, and steps are matched by index alone; a long "
               "table is placed by them",
               "");
      all.values.resize(shape.times);
      times = all;
    });
    return times;
  }
  return {};
}

}  // namespace tqdeim::io
