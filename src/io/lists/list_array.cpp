#include "io/lists/list_array.hpp"

#include <cmath>
#include <numeric>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "io/dataset/file_source.hpp"
#include "io/dataset/input_variables.hpp"
#include "io/lists/nearest.hpp"

namespace tqdeim::io {
namespace {

/// How one axis of an array lies on an axis of the data.
struct AxisMatch {
  Index axis = -1;
  Extent positions{};  ///< for each of the data's, that of the array or -1
  bool exact = true;
  bool by_labels = true;
};

AxisMatch match_by_names(const PlaceLabel& own, const PlaceLabel& other) {
  std::map<std::string, Index> positions;
  for (Index i = 0; i < std::ssize(own.texts); ++i) positions.emplace(own.texts[i], i);
  if (positions.size() < own.texts.size()) return {};
  AxisMatch match{other.axes[0]};
  for (const std::string& name : other.texts)
    match.positions.push_back(positions.contains(name) ? positions[name] : -1);
  return match;
}

/// Between the points of a grid the nearest serves, but one station is no stand-in for another.
AxisMatch match_by_numbers(const std::vector<PlaceLabel>& own, const std::vector<PlaceLabel>& other,
                           bool on_a_grid) {
  const Nearest nearest(own);
  AxisMatch match{other[0].axes[0]};
  std::vector<double> point(other.size());
  for (std::size_t i = 0; i < other[0].numbers.size(); ++i) {
    for (std::size_t j = 0; j < other.size(); ++j) point[j] = other[j].numbers[i];
    const Nearest::Found found = nearest.find(point);
    // Half a cell is inside it, and a whole one is the next cell.
    const bool serves = found.exact || (on_a_grid && found.cells < 0.75);
    match.positions.push_back(serves ? found.entry : -1);
    match.exact = match.exact && (found.exact || !serves);
  }
  return match;
}

AxisMatch match_axis(const Labels& array, Index axis, const Labels& data) {
  const std::vector<PlaceLabel> known = place_labels(data);
  std::vector<PlaceLabel> own;
  std::vector<PlaceLabel> other;
  for (const PlaceLabel& label : place_labels(array)) {
    const PlaceLabel* match = counterpart(known, label);
    if (label.axes != Extent{axis} || match == nullptr || match->axes.size() != 1) continue;
    if (!label.texts.empty()) {
      if (AxisMatch by_names = match_by_names(label, *match); by_names.axis >= 0) return by_names;
    } else if (own.empty() ||
               (array.grid[axis].coordinates.empty() && match->axes == other[0].axes)) {
      own.push_back(label);
      other.push_back(*match);
    }
  }
  if (!own.empty()) return match_by_numbers(own, other, data.grid.size() > 1);
  const auto namesake = std::ranges::find(data.grid, array.grid[axis].name, &GridAxis::name);
  if (namesake == data.grid.end() || namesake->name.empty() ||
      namesake->size != array.grid[axis].size)
    return {};
  return AxisMatch{namesake - data.grid.begin(), indices_below(namesake->size), true, false};
}

}  // namespace

std::optional<ListArray> read_list_array(const std::string& name, const MemoryInputs& memory,
                                         std::vector<Message>& warnings) {
  const InputName input = InputName::of(name, memory);
  // A column of a table is an array too.
  const auto file = input.variable.empty() ? try_data_file(input.file, memory)
                                           : open_data_file(input.file, true, {.memory = memory});
  if (!file) return std::nullopt;
  const Variable& variable = choose_variable(*file, input, "sensors");
  if (variable.complex || product(variable.extent) > 4 * gibibyte)
    refuse(name, "it is no list of real numbers", "check the variable");
  FileSource source({.names = {name},
                     .axes = axes_text(std::vector(variable.extent.size(), Role::space)),
                     .memory = memory},
                    "sensors");
  append(warnings, source.warnings());
  ListArray array{std::vector<double>(source.shape().space), variable.shown_extent(),
                  source.labels()};
  source.read(source.own_rows(), array.values);
  std::erase(array.extent, 1);
  return array;
}

void align(ListArray& array, const std::string& name, const Labels& data,
           std::vector<Message>& warnings) {
  const Extent extent = grid_extent(data.grid);
  Extent long_axes = extent;
  std::erase(long_axes, 1);
  const auto leave_as_it_is = [&] {
    if (array.extent != long_axes) return;
    append(warnings,
           compare_labels({array.labels.grid, array.labels.auxiliary}, data, name, "the data"));
  };
  const Extent own_strides = strides_of(grid_extent(array.labels.grid));
  std::vector<std::pair<AxisMatch, Index>> matches;  // each with the stride of its axis
  std::set<Index> axes;
  bool covers = true;
  for (Index axis = 0; axis < std::ssize(array.labels.grid); ++axis) {
    if (array.labels.grid[axis].size == 1) continue;
    AxisMatch match = match_axis(array.labels, axis, data);
    if (match.axis < 0 || !axes.insert(match.axis).second) {
      leave_as_it_is();
      return;
    }
    covers = covers && std::ranges::count(match.positions, -1) == 0;
    matches.emplace_back(std::move(match), own_strides[axis]);
  }
  const auto any = [&](bool AxisMatch::* flag, bool value) {
    return std::ranges::any_of(matches,
                               [&](const auto& each) { return each.first.*flag == value; });
  };
  // One that has the data's shape and other coordinates may be meant by index.
  const bool in_order =
      std::ranges::is_sorted(matches, {}, [](const auto& each) { return each.first.axis; });
  if (matches.empty() ||
      (array.extent == long_axes && in_order && (!covers || !any(&AxisMatch::by_labels, true)))) {
    leave_as_it_is();
    return;
  }
  if (any(&AxisMatch::exact, false))
    warnings.emplace_back(
        name + ": its coordinates are not those of the data, so each place has the nearest value");
  std::vector<double> values(product(extent));
  const Extent strides = strides_of(extent);
  for (Index place = 0; place < std::ssize(values); ++place) {
    Index entry = 0;
    for (const auto& [match, stride] : matches) {
      const Index position = match.positions[place / strides[match.axis] % extent[match.axis]];
      entry = position < 0 || entry < 0 ? -1 : entry + position * stride;
    }
    values[place] = entry < 0 ? NAN : array.values[entry];
  }
  array = {std::move(values), long_axes};
  if (!covers) warnings.emplace_back(name + ": it does not cover all places of the data");
}

}  // namespace tqdeim::io
