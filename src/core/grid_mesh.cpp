#include "core/grid_mesh.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/sizes.hpp"

namespace tqdeim {
namespace {

constexpr std::array<std::string_view, 3> position_names{
    " x easting rlon ", " y northing rlat ", " z height altitude depth lev level plev "};

}  // namespace

std::array<std::optional<PlaceLabel>, 3> position_labels(const Labels& labels) {
  std::array<std::optional<PlaceLabel>, 3> found;
  const std::vector<PlaceLabel> all = place_labels(labels);
  for (const PlaceLabel& label : all) {
    for (std::size_t i = 0; i < 3; ++i) {
      if (!found.at(i) && !label.numbers.empty() && is_among(label.name, position_names.at(i)))
        found.at(i) = label;
    }
  }
  if (found[0] && found[1]) return found;
  for (const PlaceLabel& label : all) {
    if (label.is_longitude()) found[0] = label;
    if (label.is_latitude()) found[1] = label;
  }
  return found;
}

GridMesh::GridMesh(const Labels& labels, std::string_view name)
    : extent_(grid_extent(labels.grid)) {
  for (Index axis = std::ssize(extent_) - 1; axis >= 0; --axis) {
    if (extent_[axis] > 1) joined_.push_back(axis);
  }
  if (joined_.size() > 3) {
    refuse(
        name,
        fmt::format("the places are {}, and a mesh has three axes at most", extent_text(extent_)),
        "end the name in .h5, .nc or .npy");
  }
  const auto positions = position_labels(labels);
  for (std::size_t i = 0; i < 3; ++i) directions_.at(i).label = positions.at(i);
  for (Index axis = 0; axis < std::ssize(extent_); ++axis) {
    if (extent_[axis] > 1) give_direction_to(labels, axis);
  }
  // Stations follow each other in a list, and not along a line.
  if (joined_.size() == 1 && !labels.auxiliary.empty()) joined_.clear();
  if (joined_.size() == 3 && is_inside_out()) std::swap(joined_[0], joined_[1]);
}

void GridMesh::give_direction_to(const Labels& labels, Index axis) {
  const auto follows_axis = [&](const Direction& each) {
    return each.label && std::ranges::count(each.label->axes, axis) > 0;
  };
  if (std::ranges::any_of(directions_, follows_axis)) return;
  const auto varies = [](const Direction& each) {
    return each.axis >= 0 || (each.label && each.label->numbers.size() > 1);
  };
  // An axis that is called x, y or z goes there, with or without coordinates.
  auto* free = std::ranges::find_if_not(directions_, varies);
  for (std::size_t i = 0; i < 3; ++i) {
    if (is_among(labels.grid[axis].name, position_names.at(i)) && !varies(directions_.at(i)))
      free = &directions_.at(i);
  }
  if (free == directions_.end()) return;
  *free = {std::nullopt, axis};
  if (!labels.grid[axis].coordinates.empty()) free->label.emplace(labels, axis);
}

Index GridMesh::stride(Index axis) const { return product(std::span(extent_).subspan(axis + 1)); }

Position GridMesh::position(Index place) const {
  Position position{};
  for (std::size_t i = 0; i < 3; ++i) {
    const auto& [label, axis] = directions_.at(i);
    if (label) {
      position.at(i) = label->number(place);
    } else if (axis >= 0) {
      position.at(i) = to_double(place / stride(axis) % extent_[axis]);
    }
  }
  return position;
}

// Viewers take the volume of such a cell as negative.
bool GridMesh::is_inside_out() const {
  std::array<Position, 3> edges{};
  for (std::size_t i = 0; i < 3; ++i)
    std::ranges::transform(position(stride(joined_[i])), position(0), edges.at(i).begin(),
                           std::minus());
  const auto& [a, b, c] = edges;
  return a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0]) +
             a[2] * (b[0] * c[1] - b[1] * c[0]) <
         0;
}

const CellShape& GridMesh::kind() const {
  constexpr std::array kinds{shape::vertices, shape::line, shape::quadrilateral, shape::hexahedron};
  return *cell_shape(kinds.at(joined_.size()));
}

Index GridMesh::cells() const {
  Index count = joined_.empty() ? product(extent_) : 1;
  for (const Index axis : joined_) count *= extent_[axis] - 1;
  return count;
}

Index GridMesh::corner(Index cell, Index number) const {
  // The corners go round the first two axes, and then once more one step along the third.
  constexpr std::array<unsigned, 8> steps{0, 1, 3, 2, 4, 5, 7, 6};
  Index place = joined_.empty() ? cell : 0;
  for (std::size_t i = 0; i < joined_.size(); ++i) {
    const Index count = extent_[joined_[i]] - 1;
    place += (cell % count + (steps.at(number) >> i & 1U)) * stride(joined_[i]);
    cell /= count;
  }
  return place;
}

}  // namespace tqdeim
