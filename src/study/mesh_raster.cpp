#include "study/mesh_raster.hpp"

#include <algorithm>
#include <cmath>

#include "core/mesh.hpp"
#include "core/sizes.hpp"

namespace tqdeim::study {
namespace {

/// In pixels, but for its depth.
struct Corner {
  double across = 0;
  double up = 0;
  double depth = 0;
  Index place = 0;
};

/// Twice the area of the triangle, positive if it runs anticlockwise.
double turning(const Corner& a, const Corner& b, const Corner& c) {
  return (b.across - a.across) * (c.up - a.up) - (b.up - a.up) * (c.across - a.across);
}

/// Andrew's monotone chain.
std::vector<Corner> convex_hull(std::vector<Corner> corners) {
  std::ranges::sort(corners, {},
                    [](const Corner& each) { return std::pair(each.across, each.up); });
  std::vector<Corner> hull;
  for (int side = 0; side < 2 && !corners.empty(); ++side) {
    const std::size_t start = hull.size();
    for (const Corner& next : corners) {
      while (hull.size() >= start + 2 && turning(hull[hull.size() - 2], hull.back(), next) <= 0)
        hull.pop_back();
      hull.push_back(next);
    }
    hull.pop_back();
    std::ranges::reverse(corners);
  }
  return hull;
}

/// The outline in which a plane meets a solid cell. Each of its corners takes the nearer point.
std::vector<Corner> section(std::span<const Corner> corners, double level) {
  std::vector<Corner> crossings;
  for (const Corner& below : corners) {
    for (const Corner& above : corners) {
      if (below.depth > level || above.depth <= level) continue;
      const double share = (level - below.depth) / (above.depth - below.depth);
      crossings.push_back({std::lerp(below.across, above.across, share),
                           std::lerp(below.up, above.up, share), level,
                           share < 0.5 ? below.place : above.place});
    }
  }
  return convex_hull(std::move(crossings));
}

class Rasteriser {
 public:
  Rasteriser(Index columns, Index rows)
      : mixes{std::vector<Index>(3 * columns * rows), std::vector<double>(3 * columns * rows)},
        columns_(columns),
        rows_(rows),
        depths_(columns * rows, -HUGE_VAL) {}

  void add(const std::array<Corner, 3>& corners) {
    const auto& [a, b, c] = corners;
    const double whole = turning(a, b, c);
    if (whole == 0) return;
    const Range rows = centres_between(std::minmax({a.up, b.up, c.up}), rows_);
    const Range columns = centres_between(std::minmax({a.across, b.across, c.across}), columns_);
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Index column = columns.begin; column < columns.end; ++column) {
        const Corner at{to_double(column), to_double(row)};
        const std::array weights{turning(at, b, c) / whole, turning(a, at, c) / whole,
                                 turning(a, b, at) / whole};
        const double depth = weights[0] * a.depth + weights[1] * b.depth + weights[2] * c.depth;
        const Index pixel = row * columns_ + column;
        // Rounding must not open a crack along an edge.
        if (std::ranges::min(weights) < -1e-9 || depth < depths_[pixel]) continue;
        depths_[pixel] = depth;
        for (Index i = 0; i < 3; ++i) {
          mixes.places[3 * pixel + i] = corners.at(i).place;
          mixes.weights[3 * pixel + i] = weights.at(i);
        }
      }
    }
  }

  PixelMixes mixes;

 private:
  static Range centres_between(std::pair<double, double> ends, Index count) {
    const auto inside = [&](double at) {
      return static_cast<Index>(std::clamp(at, 0.0, to_double(count)));
    };
    return {inside(std::ceil(ends.first)), inside(std::floor(ends.second) + 1)};
  }

  Index columns_;
  Index rows_;
  std::vector<double> depths_;
};

}  // namespace

PixelMixes rasterise(const Mesh& mesh, const MeshView& view, const PixelAxis& x,
                     const PixelAxis& y) {
  Rasteriser raster(x.pixels, y.pixels);
  std::vector<Corner> corners;
  Index number = -1;
  for_each_cell(mesh, "", [&](const CellShape& kind, std::span<const Index> points) {
    ++number;
    if (kind.dimensions != (view.level ? 3 : 2)) return;
    corners.clear();
    for (const Index point : kind.corners > 0 ? points.first(kind.corners) : points) {
      const auto along = [&](std::size_t i) {
        return mesh.points[3 * point + view.directions.at(i)];
      };
      corners.push_back(
          {x.offset_of(along(0)), y.offset_of(along(1)), along(2), mesh.on_cells ? number : point});
      if (!std::isfinite(corners.back().across + corners.back().up + along(2))) return;
    }
    if (view.level) corners = section(corners, *view.level);
    for (std::size_t i = 2; i < corners.size(); ++i)
      raster.add({corners[0], corners[i - 1], corners[i]});
  });
  return std::move(raster.mixes);
}

}  // namespace tqdeim::study
