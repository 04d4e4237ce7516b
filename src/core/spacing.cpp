#include <cmath>
#include <map>
#include <numbers>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/space.hpp"

namespace tqdeim {
namespace {

constexpr double earth_radius = 6'371'008.8;  // the mean, in metres
constexpr double one_degree = std::numbers::pi / 180;

/// 0 for a word that is no unit of length.
double metres_in(std::string_view unit) {
  static const std::map<double, std::string_view> names{
      {1e-6, " um µm "},
      {1e-3, " mm millimetre millimetres millimeter millimeters "},
      {1e-2, " cm centimetre centimetres centimeter centimeters "},
      {0.0254, " in inch inches "},
      {0.3048, " ft foot feet "},
      {1, " m metre metres meter meters "},
      {1e3, " km kilometre kilometres kilometer kilometers "},
      {1609.344, " mi mile miles "}};
  for (const auto& [metres, words] : names) {
    if (is_among(unit, words)) return metres;
  }
  return 0;
}

}  // namespace

std::vector<PlaceLabel> locating_labels(const Labels& labels) {
  std::vector<PlaceLabel> found;
  std::vector<bool> located(labels.grid.size());
  const auto take = [&](const PlaceLabel& label) {
    const auto [least, most] = label.bounds();
    if (!(most - least > 1e-12 * std::max(-least, most))) return;
    found.push_back(label);
    for (const Index axis : label.axes) located[axis] = true;
  };
  for (const std::optional<PlaceLabel>& label : position_labels(labels)) {
    if (label) take(*label);
  }
  // The numbers along an axis of stations only name them.
  for (Index axis = 0; axis < std::ssize(labels.grid); ++axis) {
    if (!located[axis] && !is_among(labels.grid[axis].name, " station stations sensor place id "))
      take(PlaceLabel(labels, axis));
  }
  return found;
}

Spacing::Spacing(const Labels& labels, Index places, const std::string& length)
    : positions_(places) {
  const Message subject = option("min_distance");
  const std::size_t end = length.find_last_of("0123456789.") + 1;
  const std::string_view unit = trim(std::string_view(length).substr(end));
  least_ = parse_number(length.substr(0, end)).value_or(NAN);
  if (!(least_ > 0 && std::isfinite(least_)) || (!unit.empty() && metres_in(unit) == 0))
    refuse(subject, fmt::format("'{}' is no length", length), "write it as 0.3, 500m or 2km");

  const std::vector<PlaceLabel> all = locating_labels(labels);
  const std::vector<PlaceLabel> every = place_labels(labels);
  const auto latitude = std::ranges::find_if(every, &PlaceLabel::is_latitude);
  const auto longitude = std::ranges::find_if(every, &PlaceLabel::is_longitude);
  if (latitude != every.end() && longitude != every.end()) {
    lay_on_the_earth(*latitude, *longitude,
                     least_ * (unit.empty() ? earth_radius * one_degree : metres_in(unit)));
  } else if (all.empty() || all.size() > 3) {
    refuse(subject, "the places have no coordinates to measure it by",
           "give them with " + option("coordinates", "FILE") + ", or in the data");
  } else {
    for (std::size_t i = 0; i < all.size(); ++i) {
      const double own = metres_in(all[i].units);
      if (!unit.empty() && own == 0 && !all[i].units.empty())
        refuse(subject, fmt::format("{} is in {}, which is no length", all[i].name, all[i].units),
               "give a bare number in that unit");
      assumes_metres = assumes_metres || (!unit.empty() && own == 0);
      const double wanted = metres_in(unit.empty() ? all[0].units : unit);
      const double factor = wanted == 0 ? 1 : (own > 0 ? own : unit.empty() ? wanted : 1) / wanted;
      for (Index place = 0; place < places; ++place)
        positions_[place].at(i) = factor * all[i].number(place);
    }
  }
}

// The chord is shorter where the arc is.
void Spacing::lay_on_the_earth(const PlaceLabel& latitude, const PlaceLabel& longitude,
                               double metres) {
  const double angle = is_among(latitude.units, " rad radian radians ") ? 1 : one_degree;
  for (Index place = 0; place < std::ssize(positions_); ++place) {
    const double north = angle * latitude.number(place);
    const double east = angle * longitude.number(place);
    positions_[place] = {std::sin(north), std::cos(north) * std::cos(east),
                         std::cos(north) * std::sin(east)};
  }
  least_ = 2 * std::sin(std::min(metres / earth_radius, std::numbers::pi) / 2);
}

bool Spacing::too_close(Index a, Index b) const {
  double square = 0;
  for (std::size_t i = 0; i < 3; ++i) {
    const double difference = positions_[a][i] - positions_[b][i];
    square += difference * difference;
  }
  return !(square >= least_ * least_);
}

}  // namespace tqdeim
