#include "study/canvas.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/grid_mesh.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/storage/boxes.hpp"
#include "study/mesh_raster.hpp"

namespace tqdeim::study {
namespace {

/// How positions along an axis of the data become coordinates, where those are even.
struct GridScale {
  explicit GridScale(const GridAxis& axis)
      : size(axis.size), label(axis.name.empty() ? "index" : axis.name + " index") {
    const std::vector<double>& values = axis.coordinates;
    if (values.size() < 2) return;
    const double mean_step = (values.back() - values.front()) / to_double(size - 1);
    for (Index i = 0; i < size; ++i) {
      if (!(std::abs(values[i] - values[0] - to_double(i) * mean_step) < std::abs(mean_step) / 2))
        return;
    }
    first = values[0];
    step = mean_step;
    label = with_units(axis.name, axis.units);
    even = true;
  }

  [[nodiscard]] double at(Index position) const { return first + to_double(position) * step; }
  [[nodiscard]] PixelAxis pixels(Index most) const {
    const Index bin = ceil_div(size, most);
    return {label, ceil_div(size, bin), first + step * to_double(bin - 1) / 2,
            step * to_double(bin)};
  }

  Index size;
  std::string label;
  double first = 0;
  double step = 1;
  bool even = false;
};

/// The two longest axes, the horizontal one first; none where the field is more like a line.
std::optional<std::pair<Index, Index>> plane_of(const Grid& grid) {
  std::vector<Index> axes;
  for (Index axis = 0; axis < std::ssize(grid); ++axis) {
    if (grid[axis].size > 3) axes.push_back(axis);
  }
  if (axes.size() < 2) return std::nullopt;
  std::ranges::stable_sort(axes, std::greater(), [&](Index axis) { return grid[axis].size; });
  const auto [first, second] = std::minmax(axes[0], axes[1]);
  const std::string name = lower_case(grid[first].name);
  const bool upright =
      name == "y" || name.starts_with("lat") || lower_case(grid[second].name) == "x";
  return upright ? std::pair(second, first) : std::pair(first, second);
}

Canvas grid_canvas(const Grid& grid, Index across, Index up, Index first_sensor) {
  const Extent extent = grid_extent(grid);
  const auto scale_of = [&](Index axis) {
    GridAxis named = grid[axis];
    named.name = axis_name(grid, axis);
    return GridScale(named);
  };
  const GridScale x = scale_of(across);
  const GridScale y = scale_of(up);
  const auto depth = [=](Index place) {
    Extent at = io::unravel(place, extent);
    at[across] = at[up] = 0;
    return at;
  };
  return {.x = x.pixels(240),
          .y = y.pixels(160),
          .cut = x.size * y.size < product(extent),
          .position =
              [=](Index place) {
                const Extent at = io::unravel(place, extent);
                return std::array{x.at(at[across]), y.at(at[up])};
              },
          .shows = [=, plane = depth(first_sensor)](Index place) { return depth(place) == plane; }};
}

Canvas line_canvas(const GridAxis& axis, Index times) {
  GridScale y(axis);
  if (!y.even) y.label = "place";
  return {.kind = Canvas::Kind::over_time,
          .x = GridScale({times}).pixels(170),
          .y = y.pixels(210),
          .position = [y](Index place) { return std::array{0.0, y.at(place)}; }};
}

/// A direction of space in which the places differ.
struct Span {
  PlaceLabel label;
  Index direction = 0;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  void add(double number) {
    if (!std::isfinite(number)) return;
    low = std::min(low, number);
    high = std::max(high, number);
  }
  [[nodiscard]] double length() const { return high - low; }
};

/// The two longest in their own order, and then any third. Collective.
std::vector<Span> spans_of(const Communicator& comm, const Labels& labels) {
  std::vector<Span> spans;
  const auto positions = position_labels(labels);
  const bool on_earth = positions[0] && positions[0]->is_longitude();
  double longest = 0;
  for (Index direction = 0; direction < (on_earth ? 2 : 3); ++direction) {
    const auto& label = positions.at(direction);
    if (!label) continue;
    Span& span = spans.emplace_back(Span{*label, direction});
    for (const double number : label->numbers) span.add(number);
    // Cells reach beyond their centres.
    for (Index i = 0; labels.mesh && i < count_points(*labels.mesh); ++i)
      span.add(labels.mesh->points[3 * i + direction]);
    span.low = comm.min(span.low);
    span.high = comm.max(span.high);
    longest = std::max(longest, span.length());
  }
  std::erase_if(spans, [&](const Span& each) { return !(each.length() > 1e-9 * longest); });
  if (spans.size() == 3) {
    const auto thinnest = std::ranges::min_element(spans.rbegin(), spans.rend(), {}, &Span::length);
    std::rotate(thinnest.base() - 1, thinnest.base(), spans.end());
  }
  return spans;
}

/// `margin` is a share of its length, at each end.
PixelAxis pixels_over(const Span& span, double pixels, double margin) {
  const double step = span.length() * (1 + 2 * margin) / std::round(pixels);
  return {with_units(span.label.name, span.label.units), std::lround(pixels),
          span.low - margin * span.length() + step / 2, step};
}

Canvas line_canvas(const Span& span, Index times) {
  Canvas canvas = line_canvas(GridAxis{1}, times);
  canvas.y = pixels_over(span, 210, 1e-6);
  canvas.position = [label = span.label](Index place) {
    return std::array{0.0, label.number(place)};
  };
  const std::span<const double> numbers = span.label.numbers;
  std::vector<bool> taken(canvas.y.pixels);
  for (const double number : numbers) {
    if (const Index pixel = canvas.pixel_at(0, number); pixel >= 0)
      taken[pixel / canvas.x.pixels] = true;
  }
  for (Index row = 0; row < canvas.y.pixels; ++row) {
    if (taken[row]) continue;
    const double position = canvas.y.first + to_double(row) * canvas.y.step;
    const auto distance = [&](double number) {
      return std::fmin(std::abs(number - position), HUGE_VAL);
    };
    canvas.stand_ins.emplace_back(
        position, std::ranges::min_element(numbers, {}, distance) - numbers.begin());
  }
  return canvas;
}

/// Keeps the places of a cloud in space that are nearest to the plane through the first sensor.
void keep_slab(Canvas& canvas, const PlaceLabel& depth, Index places, Index first_sensor) {
  const auto distance = [depth, level = depth.number(first_sensor)](Index place) {
    return std::fmin(std::abs(depth.number(place) - level), HUGE_VAL);
  };
  std::vector<double> all(places);
  for (Index place = 0; place < places; ++place) all[place] = distance(place);
  // A layer of a cube has this many.
  const auto last = all.begin() + std::lround(std::pow(to_double(places), 2.0 / 3));
  std::ranges::nth_element(all, last);
  canvas.shows = [distance, most = *last](Index place) { return distance(place) <= most; };
  canvas.cut = true;
}

/// Collective.
Canvas scattered_canvas(const Communicator& comm, const Labels& labels,
                        const std::vector<Span>& spans, Index first_sensor) {
  // Beyond this, dots cover each other and make the page heavy.
  constexpr Index most_dots = 1000;
  // As many as a grid gets.
  constexpr double pixels = 240 * 160;
  const Index places = product(grid_extent(labels.grid));
  const Index dimensions = comm.max(labels.mesh ? dimensions_of(*labels.mesh) : 0);
  const Span& x = spans[0];
  const Span& y = spans[1];
  Canvas canvas{.kind = dimensions > 1       ? Canvas::Kind::cells
                        : places > most_dots ? Canvas::Kind::cloud
                                             : Canvas::Kind::dots,
                .position = [x, y](Index place) {
                  return std::array{x.label.number(place), y.label.number(place)};
                }};
  if (y.label.is_latitude())
    canvas.stretch = std::max(std::cos((y.low + y.high) * std::numbers::pi / 360), 0.1);
  const double aspect = std::clamp(canvas.stretch * x.length() / y.length(), 0.2, 8.0);
  const double margin = canvas.kind == Canvas::Kind::dots ? 0.06 : 1e-6;
  canvas.x = pixels_over(x, std::sqrt(pixels * aspect), margin);
  canvas.y = pixels_over(y, std::sqrt(pixels / aspect), margin);
  const bool deep = spans.size() == 3;
  if (canvas.kind == Canvas::Kind::cloud && deep &&
      spans[2].length() > 0.05 * std::min(x.length(), y.length()))
    keep_slab(canvas, spans[2].label, places, first_sensor);
  if (dimensions < 2) return canvas;
  canvas.cut = deep && dimensions == 3;
  canvas.front = deep && dimensions == 2;
  if (deep) canvas.shows = [](Index) { return false; };
  MeshView view{{x.direction, y.direction, 3 - x.direction - y.direction}};
  if (canvas.cut) {
    // A plane along the outer wall would meet no cell.
    const double inset = 1e-6 * spans[2].length();
    view.level = std::clamp(spans[2].label.number(first_sensor), spans[2].low + inset,
                            spans[2].high - inset);
  }
  comm.on_root([&] { canvas.mixes = rasterise(*labels.mesh, view, canvas.x, canvas.y); });
  comm.broadcast(canvas.mixes.places);
  comm.broadcast(canvas.mixes.weights);
  return canvas;
}

}  // namespace

PixelAxis PixelAxis::of(const io::Json& json) {
  return {json.at("label").get<std::string>(), json.at("pixels").get<Index>(),
          json.at("first").get<double>(), json.at("step").get<double>()};
}

io::Json PixelAxis::json() const {
  return {{"label", label}, {"pixels", pixels}, {"first", first}, {"step", step}};
}

double PixelAxis::length() const { return std::abs(step) * to_double(pixels); }

double PixelAxis::low() const {
  return std::min(first - step / 2, first + step * (to_double(pixels) - 0.5));
}

Index Canvas::pixel_at(double across, double up) const {
  const double column = std::floor(x.offset_of(across) + 0.5);
  const double row = std::floor(y.offset_of(up) + 0.5);
  const bool inside =
      column >= 0 && column < to_double(x.pixels) && row >= 0 && row < to_double(y.pixels);
  return inside ? static_cast<Index>(row) * x.pixels + static_cast<Index>(column) : -1;
}

Canvas canvas_for(const Communicator& comm, const Labels& labels, Index times, Index first_sensor) {
  const Grid& grid = labels.grid;
  if (const auto plane = plane_of(grid))
    return grid_canvas(grid, plane->first, plane->second, first_sensor);
  const Index places = product(grid_extent(grid));
  const std::vector<Span> spans =
      labels.auxiliary.empty() ? std::vector<Span>() : spans_of(comm, labels);
  if (spans.size() > 1) return scattered_canvas(comm, labels, spans, first_sensor);
  Canvas canvas = spans.empty() || std::ssize(spans[0].label.numbers) != places
                      ? line_canvas(grid.size() == 1 ? grid[0] : GridAxis{places}, times)
                      : line_canvas(spans[0], times);
  canvas.x.label = "time step";
  return canvas;
}

}  // namespace tqdeim::study
