#include "io/lists/nearest.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/lists.hpp"

namespace tqdeim::io {

Nearest::Nearest(std::vector<PlaceLabel> labels) : labels_(std::move(labels)) {
  for (Index i = 0; i < std::ssize(labels_); ++i) {
    if (labels_[i].is_latitude()) latitude_ = i;
    if (labels_[i].is_longitude()) longitude_ = i;
    slack_ = std::hypot(slack_, labels_[i].slack());
  }
  dimensions_ = std::ssize(labels_) + (longitude_ >= 0 ? 1 : 0);
  std::vector<double> numbers(labels_.size());
  for (Index entry = 0; entry < std::ssize(labels_[0].numbers); ++entry) {
    for (std::size_t i = 0; i < labels_.size(); ++i) numbers[i] = labels_[i].numbers[entry];
    const std::vector<double> point = embedded(numbers);
    append(points_, point);
    if (std::ranges::all_of(point, [](double x) { return std::isfinite(x); }))
      order_.push_back(entry);
  }
  std::ranges::sort(order_, {}, [&](Index entry) { return point_of(entry)[0]; });
}

std::span<const double> Nearest::point_of(Index entry) const {
  return std::span(points_).subspan(entry * dimensions_, dimensions_);
}

// On a sphere whose degrees are 1 long, so that short distances are still in degrees.
std::vector<double> Nearest::embedded(std::span<const double> point) const {
  constexpr double radius = 180 / std::numbers::pi;
  std::vector<double> result(point.begin(), point.end());
  if (longitude_ < 0) return result;
  const double north = latitude_ >= 0 ? point[latitude_] / radius : 0;
  const double east = point[longitude_] / radius;
  if (latitude_ >= 0) result[latitude_] = radius * std::sin(north);
  result[longitude_] = radius * std::cos(north) * std::cos(east);
  result.push_back(radius * std::cos(north) * std::sin(east));
  return result;
}

std::pair<Index, double> Nearest::search(std::span<const double> point, bool apart) const {
  std::pair<Index, double> best{-1, HUGE_VAL};
  const Index middle = std::ranges::lower_bound(order_, point[0], {},
                                                [&](Index entry) { return point_of(entry)[0]; }) -
                       order_.begin();
  const double tie = 1e-6 * slack_;
  for (const Index direction : {-1, 1}) {
    for (Index i = direction < 0 ? middle - 1 : middle; i >= 0 && i < std::ssize(order_);
         i += direction) {
      const std::span<const double> other = point_of(order_[i]);
      if (!(std::abs(other[0] - point[0]) <= best.second + tie)) break;
      double square = 0;
      for (Index j = 0; j < dimensions_; ++j)
        square += (other[j] - point[j]) * (other[j] - point[j]);
      const double distance = std::sqrt(square);
      const bool nearer =
          distance < best.second - tie || (distance <= best.second + tie && order_[i] < best.first);
      if (nearer && (!apart || distance > slack_)) best = {order_[i], distance};
    }
  }
  return best;
}

Nearest::Found Nearest::find(std::span<const double> point) const {
  const auto [entry, distance] = search(embedded(point), false);
  if (entry < 0) return {};
  if (distance <= slack_) return {entry, true, 0};
  const auto [neighbour, spacing] = search(point_of(entry), true);
  return {entry, false, neighbour < 0 ? HUGE_VAL : distance / spacing};
}

}  // namespace tqdeim::io
