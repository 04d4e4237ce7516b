#include "core/places.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/extra_rows.hpp"
#include "core/failure.hpp"
#include "core/sizes.hpp"

namespace tqdeim {
namespace {

constexpr std::string_view latitude_names = " lat latitude lats nav_lat xlat ";
constexpr std::string_view longitude_names = " lon longitude long lng lons nav_lon xlong ";

}  // namespace

PlaceLabel::PlaceLabel(const Labels& labels, const Coordinate& coordinate)
    : name(coordinate.name),
      units(coordinate.units),
      axes(coordinate.axes),
      numbers(coordinate.numbers),
      texts(coordinate.texts) {
  const Extent extent = grid_extent(labels.grid);
  for (const Index axis : axes) {
    sizes_.push_back(extent[axis]);
    strides_.push_back(product(std::span(extent).subspan(axis + 1)));
  }
}

PlaceLabel::PlaceLabel(const Labels& labels, Index axis)
    : PlaceLabel(labels, {.name = axis_name(labels.grid, axis), .axes = {axis}}) {
  units = labels.grid[axis].units;
  numbers = labels.grid[axis].coordinates;
}

Index PlaceLabel::entry_of(Index place) const {
  Index entry = 0;
  for (std::size_t i = 0; i < sizes_.size(); ++i)
    entry = entry * sizes_[i] + place / strides_[i] % sizes_[i];
  return entry;
}

std::string PlaceLabel::text(Index place) const {
  return texts.empty() ? fmt::format("{}", number(place)) : texts[entry_of(place)];
}

bool PlaceLabel::is_latitude() const {
  return !numbers.empty() && (is_among(name, latitude_names) ||
                              (!trim(units).empty() && same_units(units, "degrees_north")));
}

bool PlaceLabel::is_longitude() const {
  return !numbers.empty() && (is_among(name, longitude_names) ||
                              (!trim(units).empty() && same_units(units, "degrees_east")));
}

bool PlaceLabel::is_rotated_latitude() const {
  return !numbers.empty() && is_among(name, " rlat grid_latitude ");
}

std::vector<double> PlaceLabel::unwrapped() const {
  std::vector<double> all(numbers.begin(), numbers.end());
  std::vector<double> sorted = is_longitude() ? all : std::vector<double>();
  std::erase_if(sorted, [](double each) { return !std::isfinite(each); });
  if (sorted.size() < 3) return all;
  std::ranges::sort(sorted);
  const double seam = sorted.front() + 360 - sorted.back();
  // The steps of a grid round the globe differ by far less.
  const auto outside = std::ranges::adjacent_find(
      sorted, [&](double west, double east) { return east - west > std::max(10 * seam, 30.0); });
  if (seam < 0 || outside == sorted.end() || (seam == 0 && outside[1] - *outside <= 180))
    return all;
  for (double& each : all) each -= each > *outside ? 360 : 0;
  return all;
}

bool PlaceLabel::is_called(std::string_view word) const {
  // ParaView numbers the coordinates.
  const std::size_t axis =
      name.size() == 1 ? std::string_view("xyz").find(name[0]) : std::string_view::npos;
  if (axis < 3 && is_among(word, fmt::format(" points:{0} points_{0} coordinates:{0} ", axis)))
    return true;
  return lower_case(word) == lower_case(name) ||
         (is_among(word, latitude_names) && is_latitude()) ||
         (is_among(word, longitude_names) && is_longitude());
}

std::pair<double, double> PlaceLabel::bounds() const {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (const double number : numbers) {
    least = std::fmin(least, number);
    most = std::fmax(most, number);
  }
  return {least, most};
}

double PlaceLabel::distance(double a, double b) const {
  const double plain = std::abs(a - b);
  return plain > 180 && is_longitude() ? std::abs(std::remainder(plain, 360)) : plain;
}

double PlaceLabel::slack() const {
  const auto [least, most] = bounds();
  if (!(most >= least)) return 0;
  // A hundredth of the mean spacing, and no less than single precision resolves.
  const double spacing =
      (most - least) / std::pow(to_double(std::ssize(numbers)), 1 / to_double(std::ssize(axes)));
  const double slack =
      std::max(std::min(0.01 * spacing, 1e-4 * (most - least)), 2e-7 * std::max(-least, most));
  // The numbers of stations can be large, and differ by one.
  const bool whole =
      std::ranges::all_of(numbers, [](double number) { return std::floor(number) == number; });
  return whole ? std::min(slack, 0.01) : slack;
}

std::vector<PlaceLabel> place_labels(const Labels& labels) {
  std::vector<PlaceLabel> all;
  for (Index axis = 0; axis < std::ssize(labels.grid); ++axis) {
    if (!labels.grid[axis].coordinates.empty()) all.emplace_back(labels, axis);
  }
  for (const Coordinate& coordinate : labels.auxiliary) all.emplace_back(labels, coordinate);
  return all;
}

const PlaceLabel* counterpart(std::span<const PlaceLabel> labels, const PlaceLabel& wanted) {
  const PlaceLabel* found = nullptr;
  for (const PlaceLabel& label : labels) {
    if (label.texts.empty() != wanted.texts.empty()) continue;
    if (label.name == wanted.name) return &label;
    const bool alike = label.is_called(wanted.name) || wanted.is_called(label.name);
    if (found == nullptr && alike) found = &label;
  }
  return found;
}

RowNames::RowNames(const Labels& labels, Index places) : variables_(variable_names(labels)) {
  for (const PlaceLabel& label : place_labels(labels)) {
    if (!names_ && std::ssize(label.texts) == places) names_ = label;
  }
}

std::string RowNames::of(Index row) const {
  const Index count = std::ssize(variables_);
  const std::string place = names_ ? names_->text(row / count) : std::to_string(row / count);
  return count > 1 ? place + ":" + variables_[row % count] : place;
}

std::string place_name(const Labels& labels, Index place) {
  const Index beyond = labels.grid.empty() ? -1 : place - product(grid_extent(labels.grid));
  if (const Index series = beyond - count_sites(labels); series >= 0) {
    return fmt::format("{} '{}'", series < std::ssize(labels.known) ? "known input" : "estimate",
                       series_at(labels, series).what.name);
  }
  const Labels& own = beyond < 0 ? labels : *labels.sites;
  const Index number = beyond < 0 ? place : beyond;
  std::string text = fmt::format("{} {}", beyond < 0 ? "place" : "site", number);
  const auto names = std::ranges::find_if(
      own.auxiliary, [](const Coordinate& each) { return !each.texts.empty(); });
  if (names != own.auxiliary.end()) text += " '" + PlaceLabel(own, *names).text(number) + "'";
  return text;
}

std::string sensor_name(const Labels& labels, Index number) {
  return place_name(labels, number + (labels.sites ? product(grid_extent(labels.grid)) : 0));
}

std::string row_text(const Labels& labels, Index row) {
  const Index variables = count_variables(labels);
  const std::string text = place_name(labels, row / variables);
  const bool of_series = count_series(labels) > 0 &&
                         row / variables >= product(grid_extent(labels.grid)) + count_sites(labels);
  return variables > 1 && !of_series ? text + ", " + labels.variables[row % variables].name : text;
}

std::vector<double> area_weights(const Labels& labels) {
  const std::vector<PlaceLabel> all = place_labels(labels);
  // The cells of a rotated grid shrink towards its own pole.
  auto latitude = std::ranges::find_if(all, &PlaceLabel::is_rotated_latitude);
  if (latitude == all.end()) latitude = std::ranges::find_if(all, &PlaceLabel::is_latitude);
  const Message remedy = "give a file with a weight for each place";
  if (latitude == all.end())
    refuse(option("weights", "area"), "the data has no coordinate that is a latitude", remedy);
  const bool radians = is_among(latitude->units, " rad radian radians ");
  std::vector<double> weights(product(grid_extent(labels.grid)));
  for (Index place = 0; place < std::ssize(weights); ++place) {
    const double angle = latitude->number(place) * (radians ? 1 : std::numbers::pi / 180);
    if (std::abs(angle) > 1.001 * std::numbers::pi / 2) {
      refuse(option("weights", "area"),
             fmt::format("place {} has the latitude {}", place, latitude->number(place)), remedy);
    }
    weights[place] = std::fmax(std::cos(angle), 0);
  }
  return weights;
}

}  // namespace tqdeim
