#pragma once

#include <array>
#include <optional>

#include "core/mesh.hpp"
#include "core/places.hpp"

/// Where places lie in space, for drawing them. Nothing here is collective.
namespace tqdeim {

using Position = std::array<double, 3>;

/// The coordinates that run along x, y and z: those so called, or longitude, latitude and height.
std::array<std::optional<PlaceLabel>, 3> position_labels(const Labels& labels);

/// Where some of the sites of a model lie, along the directions that its places are drawn in.
std::vector<Position> positions_of_sites(const Labels& labels, std::span<const Index> sites);

/// A point for each place, joined by lines, quadrilaterals or hexahedra where the places form a
/// grid. It forms each point and cell when asked. The labels must outlive it.
class GridMesh {
 public:
  /// Refuses more than three axes, as the fault of `name`.
  GridMesh(const Labels& labels, std::string_view name);

  /// An axis without coordinates has its indices.
  [[nodiscard]] Position position(Index place) const;

  [[nodiscard]] const CellShape& kind() const;
  [[nodiscard]] Index cells() const;
  [[nodiscard]] Index corners() const { return Index{1} << joined_.size(); }
  [[nodiscard]] Index corner(Index cell, Index number) const;

 private:
  /// What runs along one direction of space: a coordinate, or else the indices of an axis.
  struct Direction {
    std::optional<PlaceLabel> label;
    Index axis = -1;
  };

  void give_direction_to(const Labels& labels, Index axis);
  [[nodiscard]] Index stride(Index axis) const;
  [[nodiscard]] bool is_inside_out() const;

  Extent extent_;
  Extent joined_;  ///< the axes along which cells join the places
  std::array<Direction, 3> directions_;
};

}  // namespace tqdeim
