#pragma once

#include "core/places.hpp"

namespace tqdeim::io {

/// Finds the entry of some numeric coordinates, all on the same axes, that is nearest to a point.
/// Latitudes and longitudes are taken on the sphere.
class Nearest {
 public:
  explicit Nearest(std::vector<PlaceLabel> labels);

  struct Found {
    Index entry = -1;         ///< none if the point or all entries are NaN
    bool exact = false;       ///< but for rounding
    double cells = HUGE_VAL;  ///< its distance, as a share of that to its own nearest neighbour
  };

  /// `point` has a number for each label. Of entries that are equally near, the first is taken.
  [[nodiscard]] Found find(std::span<const double> point) const;

 private:
  [[nodiscard]] std::vector<double> embedded(std::span<const double> point) const;
  /// The entry and its distance. With `apart`, it is not at the point itself.
  [[nodiscard]] std::pair<Index, double> search(std::span<const double> point, bool apart) const;
  [[nodiscard]] std::span<const double> point_of(Index entry) const;

  std::vector<PlaceLabel> labels_;
  Index latitude_ = -1;
  Index longitude_ = -1;
  double slack_ = 0;
  Index dimensions_ = 0;
  std::vector<double> points_;
  Extent order_;  ///< by the first number of their points, so that a search can stop early
};

}  // namespace tqdeim::io
