#include "study/picture.hpp"

#include <algorithm>
#include <cmath>

#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/storage/boxes.hpp"
#include "method/estimators/model_data.hpp"

namespace tqdeim::study {
namespace {

/// How positions along an axis of the data become pixels and coordinates.
struct Axis {
  Axis(const GridAxis& axis, Index most_pixels)
      : size(axis.size),
        bin(ceil_div(size, most_pixels)),
        label(axis.name.empty() ? "index" : axis.name + " index") {
    const std::vector<double>& values = axis.coordinates;
    if (values.size() < 2) return;
    const double mean_step = (values.back() - values.front()) / to_double(size - 1);
    for (Index i = 0; i < size; ++i) {
      if (!(std::abs(values[i] - values[0] - to_double(i) * mean_step) < std::abs(mean_step) / 2))
        return;
    }
    first = values[0];
    step = mean_step;
    label = axis.name;
  }

  [[nodiscard]] Index pixels() const { return ceil_div(size, bin); }
  [[nodiscard]] double at(double position) const { return first + position * step; }
  [[nodiscard]] io::Json json() const {
    return {{"label", label},
            {"pixels", pixels()},
            {"first", at(to_double(bin - 1) / 2)},
            {"step", step * to_double(bin)}};
  }

  Index size;
  Index bin;
  std::string label;
  double first = 0;
  double step = 1;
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

Range own_places(const Model& model) {
  const Index variables = model.summary().variables;
  return {model.own_rows().begin / variables, model.own_rows().end / variables};
}

/// Among this rank's rows. The pictures show the first variable.
Index first_row(const Model& model, Index place) {
  return place * model.summary().variables - model.own_rows().begin;
}

class Painter {
 public:
  Painter(const Model& model, std::span<const double> truth, std::span<const double> estimate,
          Index pixels)
      : model_(model), truth_(truth), estimate_(estimate), sums_(3 * pixels), peaks_(2 * pixels) {}

  [[nodiscard]] static Complex value(const Model& model, std::span<const double> rows, Index place,
                                     Index time) {
    const Shape shape = model.summary().shape;
    const Index at = first_row(model, place) * shape.times + time;
    return shape.complex ? Complex(rows[2 * at], rows[2 * at + 1]) : rows[at];
  }

  void add(Index pixel, Index place, Index time) {
    const Complex exact = value(model_, truth_, place, time);
    const Complex found = value(model_, estimate_, place, time);
    const double error = std::abs(exact - found);
    if (std::isnan(error)) return;
    const bool complex = model_.summary().shape.complex;
    sums_[3 * pixel] += complex ? std::abs(exact) : exact.real();
    sums_[3 * pixel + 1] += complex ? std::abs(found) : found.real();
    sums_[3 * pixel + 2] += 1;
    peaks_[2 * pixel] = std::max(peaks_[2 * pixel], error);
    if (model_.expected_error().empty()) return;
    peaks_[2 * pixel + 1] =
        std::max(peaks_[2 * pixel + 1], model_.expected_error()[first_row(model_, place)]);
  }

  /// In multiples of the largest value, which a float can hold whatever the data's unit.
  void finish(const Communicator& comm, Picture& picture) {
    comm.sum_each(sums_);
    comm.max_each(peaks_);
    const Index pixels = std::ssize(peaks_) / 2;
    std::vector<double> values(Picture::layers * pixels, NAN);
    double unit = std::numeric_limits<double>::min();
    for (Index i = 0; i < pixels; ++i) {
      if (sums_[3 * i + 2] == 0) continue;
      for (Index layer = 0; layer < Picture::layers; ++layer) {
        values[layer * pixels + i] =
            layer < 2 ? sums_[3 * i + layer] / sums_[3 * i + 2] : peaks_[2 * i + layer - 2];
        unit = std::max(unit, std::abs(values[layer * pixels + i]));
      }
    }
    picture.frame["unit"] = unit;
    for (const double each : values) picture.pixels.push_back(static_cast<float>(each / unit));
  }

 private:
  const Model& model_;
  std::span<const double> truth_;
  std::span<const double> estimate_;
  std::vector<double> sums_;   ///< truth, estimate and count for each pixel
  std::vector<double> peaks_;  ///< error and expected error
};

Index time_of_largest_field(const Model& model, std::span<const double> truth) {
  std::vector<double> sizes(model.summary().shape.times);
  for (Index place = own_places(model).begin; place < own_places(model).end; ++place) {
    for (Index time = 0; time < std::ssize(sizes); ++time) {
      const double size = std::abs(Painter::value(model, truth, place, time));
      if (!std::isnan(size)) sizes[time] += size;
    }
  }
  model.data().comm().sum_each(sizes);
  return std::ranges::max_element(sizes) - sizes.begin();
}

}  // namespace

Picture make_picture(const Model& model, std::span<const double> truth,
                     std::span<const double> estimate, std::optional<Index> time) {
  const Shape shape = model.summary().shape;
  const Grid& grid = model.labels().grid;
  const Extent extent = grid_extent(grid);
  const auto plane = plane_of(grid);
  Axis x(plane ? grid[plane->first] : GridAxis{shape.times}, plane ? 240 : 170);
  Axis y(plane              ? grid[plane->second]
         : grid.size() == 1 ? grid[0]
                            : GridAxis{product(extent)},
         plane ? 160 : 210);
  if (!plane) x.label = "time step";
  if (!plane && y.label.ends_with("index")) y.label = "place";
  if (plane && !time) time = time_of_largest_field(model, truth);

  Picture picture{{{"x", x.json()},
                   {"y", y.json()},
                   {"time", plane ? io::or_null(time) : io::Json()},
                   {"cut", plane && x.size * y.size < product(extent)}},
                  {}};
  for (const Index sensor : model.sensors()) {
    const Extent at = io::unravel(sensor, extent);
    picture.frame["sensors"].push_back({x.at(plane ? to_double(at[plane->first]) : 0),
                                        y.at(to_double(plane ? at[plane->second] : sensor))});
  }
  Painter painter(model, truth, estimate, x.pixels() * y.pixels());
  // Of more than two axes we show the plane through the first sensor.
  Extent cut = io::unravel(model.sensors()[0], extent);
  for (Index place = own_places(model).begin; place < own_places(model).end; ++place) {
    if (!plane) {
      for (Index t = 0; t < shape.times; ++t)
        painter.add(place / y.bin * x.pixels() + t / x.bin, place, t);
      continue;
    }
    const Extent at = io::unravel(place, extent);
    cut[plane->first] = at[plane->first];
    cut[plane->second] = at[plane->second];
    if (at == cut)
      painter.add(at[plane->second] / y.bin * x.pixels() + at[plane->first] / x.bin, place,
                  time.value_or(0));
  }
  painter.finish(model.data().comm(), picture);
  return picture;
}

}  // namespace tqdeim::study
