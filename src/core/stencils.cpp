#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "core/space.hpp"

// Among scattered places at the offsets d_j from the site, the weights c_j are those that make
// sum c_j^2 |d_j|^4 least, with sum c_j = 1 and sum c_j d_j = 0. The two conditions make them exact
// for a linear field, and the first sum bounds what curvature adds.
namespace tqdeim {
namespace {

/// Of the entries of a coordinate. Empty if the site lies outside.
Stencil along_a_line(const PlaceLabel& label, double at) {
  std::vector<std::pair<double, Index>> sorted;
  const std::vector<double> numbers = label.unwrapped();
  for (Index i = 0; i < std::ssize(numbers); ++i) {
    if (std::isfinite(numbers[i])) sorted.emplace_back(numbers[i], i);
  }
  std::ranges::sort(sorted);
  sorted.erase(std::ranges::unique(sorted, {}, &std::pair<double, Index>::first).begin(),
               sorted.end());
  if (label.is_longitude()) {
    const double west = sorted.front().first;
    const double east = sorted.back().first;
    at = std::midpoint(west, east) + std::remainder(at - std::midpoint(west, east), 360);
    if (const double seam = west + 360 - east; seam > 0 && seam < 1.5 * (sorted[1].first - west)) {
      sorted.emplace_back(west + 360, sorted[0].second);
      if (at < west) at += 360;
    }
  }
  const auto above = std::clamp(std::ranges::lower_bound(sorted, std::pair(at, Index{0})),
                                sorted.begin() + 1, sorted.end() - 1);
  const double share = (at - above[-1].first) / (above->first - above[-1].first);
  if (!(share >= -1 && share <= 2)) return {};
  if (std::abs(share) < 1e-9) return {{above[-1].second, 1}};
  if (std::abs(share - 1) < 1e-9) return {{above->second, 1}};
  return {{above[-1].second, 1 - share}, {above->second, share}};
}

struct Neighbour {
  double distance = 0;
  Index entry = 0;
  Position offset{};

  auto operator<=>(const Neighbour&) const = default;
};

std::vector<Neighbour> nearest_to(std::span<const PlaceLabel> labels, std::span<const double> at,
                                  Index most) {
  double narrowing = 1;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (labels[i].is_latitude()) narrowing = std::cos(at[i] * std::numbers::pi / 180);
  }
  const std::size_t longitude =
      std::ranges::find_if(labels, &PlaceLabel::is_longitude) - labels.begin();
  std::vector<Neighbour> heap;
  for (Index entry = 0; entry < std::ssize(labels[0].numbers); ++entry) {
    Neighbour one{0, entry};
    for (std::size_t i = 0; i < labels.size(); ++i) {
      const double offset = labels[i].numbers[entry] - at[i];
      one.offset.at(i) = i == longitude ? narrowing * std::remainder(offset, 360) : offset;
      one.distance += one.offset.at(i) * one.offset.at(i);
    }
    one.distance = std::sqrt(one.distance);
    if (!std::isfinite(one.distance) || (std::ssize(heap) == most && !(one < heap[0]))) continue;
    heap.push_back(one);
    std::ranges::push_heap(heap);
    if (std::ssize(heap) <= most) continue;
    std::ranges::pop_heap(heap);
    heap.pop_back();
  }
  std::ranges::sort(heap);
  return heap;
}

/// The conditions are made orthonormal one after the other. One that the earlier ones imply, as
/// where the places lie on a line, is passed over, and clears `exact` unless it holds anyway.
Stencil plane_through(std::span<const Neighbour> near, bool& exact) {
  std::vector<double> freedom;
  for (const Neighbour& each : near)
    freedom.push_back(1 / (1e-3 + std::pow(each.distance / near.back().distance, 2)));
  std::vector<std::vector<double>> directions;
  std::vector<double> solution(near.size());
  exact = true;
  for (std::size_t condition = 0; condition < 4; ++condition) {
    std::vector<double> row = freedom;
    for (std::size_t j = 0; condition > 0 && j < near.size(); ++j)
      row[j] *= near[j].offset.at(condition - 1) / near.back().distance;
    const double miss = (condition == 0 ? 1 : 0) - dot(row, solution);
    for (const std::vector<double>& earlier : directions) {
      const double along = dot(row, earlier);
      for (std::size_t j = 0; j < row.size(); ++j) row[j] -= along * earlier[j];
    }
    const double length = std::sqrt(dot(row, row));
    if (length < 1e-6) {
      exact = exact && std::abs(miss) < 1e-5;
      continue;
    }
    for (std::size_t j = 0; j < row.size(); ++j) solution[j] += miss / length * (row[j] /= length);
    directions.push_back(std::move(row));
  }
  Stencil stencil;
  for (std::size_t j = 0; j < near.size(); ++j)
    stencil.emplace_back(near[j].entry, freedom[j] * solution[j]);
  return stencil;
}

/// The offset of the nearest point in their convex hull, by the method of Mitchell, Demyanov and
/// Malozemov: weight moves from the point furthest along that offset to the one least far.
Position foot_among(std::span<const Neighbour> near) {
  std::vector<double> weights(near.size());
  weights[0] = 1;
  Position foot = near[0].offset;
  for (int round = 0; round < 1000; ++round) {
    std::size_t to = 0;
    std::size_t from = std::ranges::max_element(weights) - weights.begin();
    for (std::size_t j = 0; j < near.size(); ++j) {
      if (dot(near[j].offset, foot) < dot(near[to].offset, foot)) to = j;
      if (weights[j] > 0 && dot(near[j].offset, foot) > dot(near[from].offset, foot)) from = j;
    }
    Position way{};
    std::ranges::transform(near[to].offset, near[from].offset, way.begin(), std::minus());
    if (!(dot(way, foot) < 0)) break;
    const double moved = std::min(weights[from], -dot(way, foot) / dot(way, way));
    weights[from] -= moved;
    weights[to] += moved;
    for (std::size_t i = 0; i < 3; ++i) foot.at(i) += moved * way.at(i);
  }
  return foot;
}

/// With `flat_at_walls`, a site beyond the places reads the nearest point between them.
Stencil among_scattered(std::span<const PlaceLabel> labels, std::span<const double> at,
                        bool flat_at_walls) {
  // In a boundary layer, a hundred of the nearest cells can stand in one column.
  const std::vector<Neighbour> near = nearest_to(labels, at, 256);
  if (near.size() < 2) return {};
  if (near[0].distance <= 1e-9 * near.back().distance) return {{near[0].entry, 1}};
  std::vector<double> apart;
  for (const Neighbour& each : near) {
    apart.push_back(std::hypot(each.offset[0] - near[0].offset[0],
                               each.offset[1] - near[0].offset[1],
                               each.offset[2] - near[0].offset[2]));
  }
  std::ranges::sort(apart);
  const bool close_by = near[0].distance <= apart[std::min(2 * labels.size(), apart.size() - 1)];
  // The sum of the weights' sizes is 1 between places, and 2 half a cell beyond the last.
  Stencil found;
  for (std::size_t count = std::size_t{1} << labels.size(); count < 2 * near.size(); count *= 2) {
    bool exact = false;
    Stencil stencil = plane_through(std::span(near).first(std::min(count, near.size())), exact);
    double size = 0;
    for (const auto& [entry, weight] : stencil) size += std::abs(weight);
    if (exact && size <= (close_by ? 3.5 : 1.2)) {
      if (!flat_at_walls || std::ranges::any_of(labels, &PlaceLabel::is_longitude)) return stencil;
      const Position foot = foot_among(std::span(near).first(std::min(4 * count, near.size())));
      if (std::hypot(foot[0], foot[1], foot[2]) < 0.01 * near[0].distance) return stencil;
      std::vector<double> moved(at.begin(), at.end());
      for (std::size_t i = 0; i < moved.size(); ++i) moved[i] += foot.at(i);
      const Stencil inside = among_scattered(labels, moved, false);
      return inside.empty() ? stencil : inside;
    }
    // A site beside a flat sheet of places gets the value at its foot.
    if (close_by && size <= 3.5 && !exact) found = std::move(stencil);
  }
  return found;
}

/// With the entries of a coordinate on these axes as offsets among all places.
Stencil as_places(Stencil stencil, const Extent& axes, const Extent& grid) {
  for (auto& [entry, weight] : stencil) {
    Index rest = std::exchange(entry, 0);
    for (auto axis = axes.rbegin(); axis != axes.rend(); rest /= grid[*axis++])
      entry += rest % grid[*axis] * product(std::span(grid).subspan(*axis + 1));
  }
  return stencil;
}

Stencil stencil_of(const Labels& labels, const Labels& sites, Index site, bool flat_at_walls) {
  const Extent grid = grid_extent(labels.grid);
  const std::vector<PlaceLabel> given = place_labels(sites);
  std::map<Extent, std::pair<std::vector<PlaceLabel>, std::vector<double>>> by_axes;
  Index located = 1;
  for (const PlaceLabel& label : locating_labels(labels)) {
    const PlaceLabel* own = counterpart(given, label);
    if (own == nullptr)
      refuse(option("sites"), fmt::format("the sites lack the coordinate '{}'", label.name),
             "add a column of that name");
    auto& [group, at] = by_axes[label.axes];
    if (group.empty()) located *= std::ssize(label.numbers);
    group.push_back(label);
    at.push_back(own->number(site));
  }
  if (by_axes.empty() || located != product(grid))
    refuse(option("sites"), "the data has no coordinates that say where each place lies",
           "give them with " + option("coordinates", "FILE") + ", or in the data");

  Stencil all{{0, 1}};
  for (const auto& [axes, both] : by_axes) {
    const auto& [group, at] = both;
    const Stencil own = as_places(group.size() == 1 ? along_a_line(group[0], at[0])
                                                    : among_scattered(group, at, flat_at_walls),
                                  axes, grid);
    if (own.empty()) {
      std::vector<std::string> where;
      for (std::size_t i = 0; i < group.size(); ++i) {
        const auto [least, most] = group[i].bounds();
        where.push_back(fmt::format("{} is {:g}, where the places span {:g} to {:g}", group[i].name,
                                    at[i], least, most));
      }
      refuse(option("sites"),
             fmt::format("site{} lies outside the data: {}", place_name(sites, site).substr(5),
                         join(where, "; ")),
             "check its coordinates and their unit");
    }
    for (const auto& [place, weight] : std::exchange(all, {})) {
      for (const auto& [offset, share] : own) all.emplace_back(place + offset, weight * share);
    }
  }
  return all;
}

}  // namespace

Stencil stencil_at(const Labels& labels, const Labels& sites, Index site) {
  return stencil_of(labels, sites, site, labels.grid.size() == 1 && labels.grid[0].name == "cell");
}

std::vector<Position> positions_of_sites(const Labels& labels, std::span<const Index> sites) {
  const GridMesh places(labels, "the model");
  std::vector<Position> all;
  for (const Index site : sites) {
    Position& own = all.emplace_back();
    for (const auto& [place, weight] : stencil_of(labels, *labels.sites, site, false)) {
      for (std::size_t i = 0; i < 3; ++i) own.at(i) += weight * places.position(place).at(i);
    }
  }
  return all;
}

}  // namespace tqdeim
