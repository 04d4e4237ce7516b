#include <algorithm>
#include <cmath>

#include "core/clock.hpp"
#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/mesh.hpp"
#include "core/places.hpp"
#include "core/sizes.hpp"

namespace tqdeim {
namespace {

std::vector<std::string> long_axis_names(const Grid& grid) {
  std::vector<std::string> names;
  for (const GridAxis& axis : grid) {
    if (axis.size > 1) names.push_back(axis.name);
  }
  return names;
}

/// The first entry in which two coordinates of one size differ, as "3 in place of 4".
std::string first_difference(const PlaceLabel& given, const PlaceLabel& expected) {
  if (given.numbers.size() != expected.numbers.size() ||
      given.texts.size() != expected.texts.size())
    return "";
  const auto text = [](Index entry, const auto& own, const auto& other) {
    return fmt::format("entry {} is {} in place of {}", entry, own, other);
  };
  for (Index i = 0; i < std::ssize(given.texts); ++i) {
    if (given.texts[i] != expected.texts[i]) return text(i, given.texts[i], expected.texts[i]);
  }
  const double slack = expected.slack();
  for (Index i = 0; i < std::ssize(given.numbers); ++i) {
    if (expected.distance(given.numbers[i], expected.numbers[i]) > slack)
      return text(i, static_cast<float>(given.numbers[i]), static_cast<float>(expected.numbers[i]));
  }
  return "";
}

/// Says how the labels of one tensor differ from those of another, each kind in one sentence.
struct LabelComparison {
  const Labels& given;
  const Labels& expected;
  std::string_view other;

  [[nodiscard]] std::string places() const {
    const auto doubt = [&](const std::string& what, const std::string& first) {
      return fmt::format("its {} are not those of {}{}, and places are matched by index alone",
                         what, other, first.empty() ? "" : " (" + first + ")");
    };
    const std::vector<std::string> names = long_axis_names(given.grid);
    const std::vector<std::string> expected_names = long_axis_names(expected.grid);
    if (names != expected_names && std::ranges::is_permutation(names, expected_names))
      return doubt(fmt::format("axes in the order ({})", join(names)), "");
    const std::vector<PlaceLabel> known = place_labels(expected);
    for (const PlaceLabel& label : place_labels(given)) {
      const PlaceLabel* match = counterpart(known, label);
      if (match == nullptr) match = on_the_same_axis(known, label);
      const std::string first = match != nullptr ? first_difference(label, *match) : "";
      if (first.empty()) continue;
      if (label.name == "name") return doubt("names", first);
      return doubt(
          fmt::format("{} '{}'", label.texts.empty() ? "coordinates" : "names", label.name), first);
    }
    return "";
  }

  /// The coordinates of an axis may have another name in each file.
  [[nodiscard]] const PlaceLabel* on_the_same_axis(std::span<const PlaceLabel> known,
                                                   const PlaceLabel& label) const {
    const Index axis = label.axes[0];
    if (given.grid.size() != expected.grid.size() || label.numbers.empty() ||
        label.numbers.data() != given.grid[axis].coordinates.data())
      return nullptr;
    const auto found = std::ranges::find_if(known, [&](const PlaceLabel& each) {
      return each.numbers.data() == expected.grid[axis].coordinates.data();
    });
    return found == known.end() ? nullptr : &*found;
  }

  /// One variable may well be called "train" in one file and "test" in another.
  [[nodiscard]] std::string variables() const {
    const std::vector<std::string> names = variable_names(given);
    if (names.size() > 1 && names != variable_names(expected)) {
      return fmt::format("its variables {} are taken for {} of {}, in that order", join(names),
                         join(variable_names(expected)), other);
    }
    for (std::size_t i = 0; i < std::min(given.variables.size(), expected.variables.size()); ++i) {
      const std::string& own = given.variables[i].standard_name;
      const std::string& wanted = expected.variables[i].standard_name;
      if (!own.empty() && !wanted.empty() && own != wanted)
        return fmt::format("it measures {}, and {} {}", own, other, wanted);
    }
    return "";
  }

  [[nodiscard]] std::string units() const {
    for (std::size_t i = 0; i < std::min(given.variables.size(), expected.variables.size()); ++i) {
      const Quantity& own = given.variables[i];
      if (same_units(own.units, expected.variables[i].units)) continue;
      return fmt::format("its {} is in {}, and that of {} in {}; nothing is converted", own.name,
                         own.units, other, expected.variables[i].units);
    }
    return "";
  }

  [[nodiscard]] std::string zones() const {
    if (!given.clock.zoned || !expected.clock.zoned || given.clock.zoned == expected.clock.zoned)
      return "";
    return *given.clock.zoned
               ? fmt::format(
                     "its dates have a time zone, and those of {} have none and are taken as UTC",
                     other)
               : fmt::format(
                     "its dates have no time zone and are taken as UTC, and those of {} have one",
                     other);
  }

  [[nodiscard]] std::string times() const {
    const Clock& own = given.clock;
    const Clock& wanted = expected.clock;
    if (!has_steps(own) || !has_steps(wanted)) return "";
    const bool dated = own.calendar != Calendar::none && wanted.calendar != Calendar::none;
    const auto has_unit = [](const Clock& clock) {
      return clock.calendar != Calendar::none || !clock.units.empty();
    };
    if (has_unit(own) == has_unit(wanted) && own.step > 0 && wanted.step > 0 &&
        !same_step(own, wanted)) {
      return fmt::format("its time step is {}, and that of {} is {}", step_text(own), other,
                         step_text(wanted));
    }
    if (!dated || !is_out_of_phase(in_calendar(wanted, own.calendar), own.start)) return "";
    return fmt::format(
        "a sample of it starts on {}, at another time of the day, week or year than those of {} "
        "({})",
        time_text(own.start, own.calendar), other, time_text(wanted.start, wanted.calendar));
  }
};

void check_coordinate(std::string_view name, const Coordinate& coordinate, const Extent& grid) {
  Extent sizes;
  for (const Index axis : coordinate.axes)
    sizes.push_back(axis >= 0 && axis < std::ssize(grid) ? grid[axis] : 0);
  const Index entries = std::ssize(coordinate.numbers) + std::ssize(coordinate.texts);
  if (!sizes.empty() && entries == product(sizes) &&
      coordinate.numbers.empty() != coordinate.texts.empty())
    return;
  refuse(name, fmt::format("its coordinate '{}' does not fit its axes", coordinate.name),
         "name axes of the grid, and give one number or one text for each of their positions");
}

bool offsets_fit(const Clock& clock, Index times) {
  const std::vector<double>& offsets = clock.offsets;
  if (offsets.empty()) return true;
  return clock.calendar != Calendar::none && clock.cycle == times &&
         std::ssize(offsets) == times + 1 && offsets[0] == 0 && offsets.back() >= day &&
         offsets.back() <= 366 * day && rises_throughout(offsets);
}

}  // namespace

const Labels& labels_of(const RowSource& source) {
  static const Labels none;
  const auto* labelled = dynamic_cast<const LabelledSource*>(&source);
  return labelled != nullptr ? labelled->labels() : none;
}

std::vector<std::string> variable_names(const Labels& labels) {
  std::vector<std::string> names;
  for (const Quantity& variable : labels.variables) names.push_back(variable.name);
  names.resize(count_variables(labels));
  return names;
}

double bytes_of(const Labels& labels) {
  Index bytes = std::ssize(labels.times) * real_bytes;
  for (Index i = 0; i < count_series(labels); ++i)
    bytes += std::ssize(series_at(labels, i).values) * real_bytes;
  for (const PlaceLabel& label : place_labels(labels)) {
    bytes += std::ssize(label.numbers) * real_bytes;
    for (const std::string& text : label.texts)
      bytes += Index{sizeof(std::string)} + std::ssize(text);
  }
  return to_double(bytes);
}

void check_labels(std::string_view name, const Labels& labels, Shape shape) {
  const Index variables = count_variables(labels);
  std::vector<std::string> names = variable_names(labels);
  std::ranges::sort(names);
  if (shape.space % variables != 0 || std::ranges::adjacent_find(names) != names.end()) {
    refuse(name,
           fmt::format("its {} do not hold the variables {}", counted(shape.space, "row"),
                       join(variable_names(labels))),
           "give each variable a name of its own, and a row at each place");
  }
  const Extent extent = grid_extent(labels.grid);
  const Index places = shape.space / variables;
  if (!extent.empty() && (std::ranges::min(extent) < 1 || product(extent) != places)) {
    refuse(name,
           fmt::format("its labels have a grid of {} for {}", extent_text(extent),
                       counted(places, "place")),
           "give axes whose sizes multiply to the number of places");
  }
  for (const GridAxis& axis : labels.grid) {
    if (axis.coordinates.empty() || std::ssize(axis.coordinates) == axis.size) continue;
    refuse(name,
           fmt::format("its axis '{}' has {} for {}", axis.name,
                       counted(std::ssize(axis.coordinates), "coordinate"),
                       counted(axis.size, "position")),
           "give one for each position, or none");
  }
  for (const Coordinate& coordinate : labels.auxiliary) check_coordinate(name, coordinate, extent);
  if (labels.mesh) check_mesh(name, *labels.mesh, places);
  const Clock& clock = labels.clock;
  const Index times = std::ssize(labels.times);
  if ((times != 0 && times != shape.times && times != shape.samples * shape.times) ||
      !(clock.step >= 0 && std::isfinite(clock.step + clock.start)) || clock.cycle < 0 ||
      (clock.cycle > 0 && clock.cycle < shape.times) || clock.months < 0 ||
      (clock.months > 0 && clock.calendar == Calendar::none) || !offsets_fit(clock, shape.times)) {
    refuse(name, "its times or its clock do not fit its samples",
           "give a time for each step or none, and a cycle that holds a sample");
  }
}

std::string lengths_text(const Labels& labels) {
  const auto shortest = std::ranges::min_element(labels.lengths);
  return fmt::format("its samples have up to {} time steps, but sample {} has only {}",
                     std::ranges::max(labels.lengths), shortest - labels.lengths.begin(),
                     *shortest);
}

void require_equal_lengths(const std::string& name, const Labels& labels) {
  if (labels.lengths.empty()) return;
  refuse(name, lengths_text(labels),
         "they must all be equally long; take one at a time, cut them with " + option("period") +
             ", or pass " + option("join", "time") + " if the inputs are pieces of one record");
}

std::vector<Message> compare_labels(const Labels& given, const Labels& expected,
                                    std::string_view name, std::string_view other) {
  const Extent extent = grid_extent(given.grid);
  const Extent expected_extent = grid_extent(expected.grid);
  if (axes_differ(extent, expected_extent)) {
    refuse(name,
           fmt::format("its places are {}, and those of {} {}", extent_text(extent), other,
                       extent_text(expected_extent)),
           "check the file and the order of its axes");
  }
  if (!given.variables.empty() && count_variables(given) != count_variables(expected)) {
    const std::string wanted = join(variable_names(expected), ",");
    refuse(name,
           fmt::format("it has {}, and {} has {}", counted(count_variables(given), "variable"),
                       other, count_variables(expected)),
           count_variables(expected) > 1 ? "name them all, as in FILE:" + wanted : "name just one");
  }
  const LabelComparison comparison{given, expected, other};
  std::vector<Message> warnings;
  for (const std::string& doubt :
       {comparison.places(), comparison.variables(), comparison.units(), comparison.times()}) {
    if (!doubt.empty()) warnings.emplace_back(fmt::format("{}: {}", name, doubt));
  }
  if (const std::string doubt = comparison.zones(); !doubt.empty())
    warnings.push_back(fmt::format("{}: {}; ", name, doubt) + option("timezone") +
                       " says which zone local times are of");
  return warnings;
}

}  // namespace tqdeim
