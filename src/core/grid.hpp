#pragma once

#include <string>
#include <vector>

#include "core/text.hpp"
#include "tqdeim/core/labels.hpp"

namespace tqdeim {

/// The size of each axis of an array.
using Extent = std::vector<Index>;
using Grid = std::vector<GridAxis>;

inline Extent grid_extent(const Grid& grid) {
  Extent extent;
  for (const GridAxis& axis : grid) extent.push_back(axis.size);
  return extent;
}

/// "7488 x 200 x 101".
inline std::string extent_text(const Extent& extent) {
  return extent.empty() ? "scalar" : join(extent, " x ");
}

/// Whether two shapes with as many axes disagree. A flattened grid is fine, but one whose axes are
/// swapped has as many places too.
inline bool axes_differ(Extent a, Extent b) {
  std::erase(a, 1);
  std::erase(b, 1);
  return a.size() > 1 && a.size() == b.size() && a != b;
}

/// Empty for a source that has none.
const Labels& labels_of(const RowSource& source);

/// Its own name, or "axis0", "axis1" and so on.
inline std::string axis_name(const Grid& grid, Index axis) {
  return grid[axis].name.empty() ? "axis" + std::to_string(axis) : grid[axis].name;
}

inline Index count_variables(const Labels& labels) {
  return labels.variables.empty() ? 1 : std::ssize(labels.variables);
}
/// One for each variable, if only an empty one.
std::vector<std::string> variable_names(const Labels& labels);

/// The memory that they take on every rank, which leaves out the mesh.
double bytes_of(const Labels& labels);

/// Refuses labels that do not describe a tensor of this shape.
void check_labels(std::string_view name, const Labels& labels, Shape shape);

/// How samples of unequal length differ, for a message.
std::string lengths_text(const Labels& labels);
/// Refuses samples of unequal length, for a use that needs them equal.
void require_equal_lengths(const std::string& name, const Labels& labels);

/// The times of a model's steps, if it has any for samples of this length.
inline std::span<const double> times_of_length(const Labels& labels, Index length) {
  return std::span(labels.times).first(std::ssize(labels.times) == length ? length : 0);
}

/// A model's labels without what depends on the length of its samples.
inline Labels labels_for_any_length(Labels labels) {
  labels.times = {};
  if (!labels.clock.offsets.empty())
    labels.clock = {.calendar = labels.clock.calendar, .start = labels.clock.start};
  return labels;
}

/// That of a row or a variable, which is empty for data without labels.
inline const Quantity& quantity_of(const Labels& labels, Index row) {
  static const Quantity none;
  return labels.variables.empty() ? none : labels.variables[row % std::ssize(labels.variables)];
}

}  // namespace tqdeim
