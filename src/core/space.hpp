#pragma once

#include <string>
#include <vector>

#include "core/grid_mesh.hpp"

/// Lengths between places, and values between them. Nothing here is collective.
namespace tqdeim {

/// The coordinates that say where a place lies, each of which varies: those of the axes, and
/// auxiliary ones such as x or the latitude.
std::vector<PlaceLabel> locating_labels(const Labels& labels);

/// Tells which places are closer together than a given length.
class Spacing {
 public:
  /// `length` is as FitOptions::min_distance. Refuses one that these `places` cannot be measured
  /// by.
  Spacing(const Labels& labels, Index places, const std::string& length);

  [[nodiscard]] bool too_close(Index a, Index b) const;
  /// On the Earth, it is a point in space.
  [[nodiscard]] const Position& position(Index place) const { return positions_[place]; }

  bool assumes_metres = false;  ///< the length has a unit, and the coordinates have none

 private:
  void lay_on_the_earth(const PlaceLabel& latitude, const PlaceLabel& longitude, double metres);

  std::vector<Position> positions_;
  double least_ = 0;
};

/// The value at a point is the sum of those of some places, each times its weight.
using Stencil = std::vector<std::pair<Index, double>>;

/// For site `site` of `sites`. It is linear along each axis of a grid. On a mesh or among scattered
/// places it is the least-squares plane through the nearest ones, so it is exact for a linear field
/// either way. Values on cells have no gradient between the last centres and a wall, as the
/// pressure has none in a finite-volume solver. Refuses a site that lies outside by more than the
/// spacing of the places there.
///
/// Cost: one pass over the coordinates.
Stencil stencil_at(const Labels& labels, const Labels& sites, Index site);

}  // namespace tqdeim
