#include "study/picture.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/grid.hpp"
#include "core/lists.hpp"
#include "core/places.hpp"
#include "core/sizes.hpp"
#include "core/space.hpp"
#include "method/apply/model_data.hpp"
#include "study/canvas.hpp"

namespace tqdeim::study {
namespace {

Range own_places(const Model& model) {
  const Index variables = model.summary().variables;
  return {model.own_rows().begin / variables, model.own_rows().end / variables};
}

/// Among this rank's rows.
Index own_row(const Model& model, Index place, Index variable) {
  return place * model.summary().variables + variable - model.own_rows().begin;
}

Complex value_in(const Model& model, std::span<const double> rows, Index place, Index time,
                 Index variable = 0) {
  const Shape shape = model.summary().shape;
  const Index at = own_row(model, place, variable) * shape.times + time;
  return shape.complex ? Complex(rows[2 * at], rows[2 * at + 1]) : rows[at];
}

class Painter {
 public:
  Painter(const Model& model, std::span<const double> truth, std::span<const double> estimate,
          Index variable, Index pixels)
      : model_(model),
        truth_(truth),
        estimate_(estimate),
        variable_(variable),
        pixels_(pixels),
        sums_((Picture::layers + 1) * pixels),
        peaks_(2 * pixels) {}

  /// The place has this weight in the pixel's mean.
  void mix(Index pixel, Index place, Index time, double weight) {
    const auto own = layers_at(place, time);
    if (std::isnan(own[2])) return;
    for (Index layer = 0; layer < Picture::layers; ++layer)
      sums_[layer * pixels_ + pixel] += weight * own.at(layer);
    sums_[Picture::layers * pixels_ + pixel] += weight;
  }

  /// The pixel's errors are at least those of the place, so that no mean hides a peak.
  void raise(Index pixel, Index place, Index time) {
    const auto own = layers_at(place, time);
    for (Index i = 0; i < 2 && !std::isnan(own[2]); ++i)
      peaks_[i * pixels_ + pixel] = std::fmax(peaks_[i * pixels_ + pixel], own.at(2 + i));
  }

  /// As differences from a typical value and in multiples of the largest, which a float can hold
  /// whatever the data's unit and offset.
  void finish(const Communicator& comm, Picture& picture) {
    comm.sum_each(sums_);
    comm.max_each(peaks_);
    const std::span<double> values(sums_.data(), Picture::layers * pixels_);
    double unit = std::numeric_limits<double>::min();
    double offset = NAN;
    for (Index i = 0; i < std::ssize(values); ++i) {
      const double weight = sums_[Picture::layers * pixels_ + i % pixels_];
      values[i] = weight > 1e-6 ? values[i] / weight : NAN;
      if (std::isnan(offset)) offset = values[i];
      values[i] =
          i < 2 * pixels_ ? values[i] - offset : std::max(values[i], peaks_[i - 2 * pixels_]);
      unit = std::fmax(unit, std::abs(values[i]));
    }
    picture.frame["unit"] = unit;
    picture.frame["offset"] = std::isnan(offset) ? 0 : offset;
    for (const double each : values) picture.pixels.push_back(static_cast<float>(each / unit));
  }

 private:
  [[nodiscard]] std::array<double, Picture::layers> layers_at(Index place, Index time) const {
    const Complex exact = value_in(model_, truth_, place, time, variable_);
    const Complex found = value_in(model_, estimate_, place, time, variable_);
    const bool complex = model_.summary().shape.complex;
    return {complex ? std::abs(exact) : exact.real(), complex ? std::abs(found) : found.real(),
            std::abs(exact - found),
            model_.expected_error().empty()
                ? 0
                : model_.expected_error()[own_row(model_, place, variable_)]};
  }

  const Model& model_;
  std::span<const double> truth_;
  std::span<const double> estimate_;
  Index variable_;
  Index pixels_;
  std::vector<double> sums_;   ///< the layers, and then the weights
  std::vector<double> peaks_;  ///< error and expected error
};

/// The step with the median error. A field that has yet to develop is not typical, and so neither
/// the first step nor the half with the weaker fields count. Collective.
Index typical_time(const Model& model, std::span<const double> truth,
                   std::span<const double> estimate) {
  const Index times = model.summary().shape.times;
  std::vector<double> sizes(times);
  std::vector<double> errors(times);
  for (Index place = own_places(model).begin; place < own_places(model).end; ++place) {
    for (Index time = 0; time < times; ++time) {
      const Complex exact = value_in(model, truth, place, time);
      sizes[time] += std::fmax(std::abs(exact), 0);
      errors[time] += std::fmax(std::abs(exact - value_in(model, estimate, place, time)), 0);
    }
  }
  model.data().comm().sum_each(sizes);
  model.data().comm().sum_each(errors);
  std::vector<Index> order = indices_below(times);
  std::erase_if(order, [&](Index time) { return time == 0 || sizes[time] == 0; });
  if (order.empty()) return 0;
  // Single precision keeps the rounding of the sums from breaking ties.
  std::ranges::stable_sort(order, std::greater(),
                           [&](Index time) { return static_cast<float>(sizes[time]); });
  order.resize(ceil_div(std::ssize(order), 2));
  std::ranges::stable_sort(order, {}, [&](Index time) { return static_cast<float>(errors[time]); });
  return order[order.size() / 2];
}

/// Between places, where its site is.
Stencil places_of_sensor(const Model& model, Index sensor) {
  const Labels& labels = model.labels();
  return labels.sites ? stencil_at(labels, *labels.sites, sensor) : Stencil{{sensor, 1}};
}

void paint(Painter& painter, const Canvas& canvas, Range places, Range times) {
  const PixelMixes& mixes = canvas.mixes;
  for (Index i = 0; i < std::ssize(mixes.places); ++i) {
    if (mixes.weights[i] > 0 && places.contains(mixes.places[i]))
      painter.mix(i / 3, mixes.places[i], times.begin, mixes.weights[i]);
  }
  for (const auto& [up, place] : canvas.stand_ins) {
    for (Index time = times.begin; places.contains(place) && time < times.end; ++time) {
      painter.mix(canvas.pixel_at(to_double(time), up), place, time, 1);
      painter.raise(canvas.pixel_at(to_double(time), up), place, time);
    }
  }
  for (Index place = places.begin; place < places.end; ++place) {
    if (!canvas.shows(place)) continue;
    const auto [across, up] = canvas.position(place);
    for (Index time = times.begin; time < times.end; ++time) {
      const Index pixel =
          canvas.pixel_at(canvas.kind == Canvas::Kind::over_time ? to_double(time) : across, up);
      if (pixel < 0) continue;
      if (mixes.places.empty()) painter.mix(pixel, place, time, 1);
      painter.raise(pixel, place, time);
    }
  }
}

/// Lets the pixels that have a value grow into their empty neighbours, a ring at a time, until
/// only those along the shores find room. Holes far larger than the spacing of the points stay.
void close_gaps(std::vector<float>& layers, Index columns, Index rows) {
  const Index pixels = columns * rows;
  Extent source(pixels, -1);
  Extent edge;
  for (Index i = 0; i < pixels; ++i) {
    if (!std::isnan(layers[i])) source[i] = edge.emplace_back(i);
  }
  // Of n points that fill a square, 4 sqrt(n) lie along its sides, and could grow for ever.
  const double along_shores = 5 * std::sqrt(to_double(std::ssize(edge)));
  for (Index growing = unlimited; to_double(growing) > along_shores;) {
    std::vector<bool> grew(pixels);
    for (const Index pixel : std::exchange(edge, {})) {
      const Index column = pixel % columns;
      for (const Index next : {column > 0 ? pixel - 1 : -1, column + 1 < columns ? pixel + 1 : -1,
                               pixel - columns, pixel + columns}) {
        if (next < 0 || next >= pixels || source[next] >= 0) continue;
        source[next] = source[pixel];
        grew[source[pixel]] = true;
        edge.push_back(next);
      }
    }
    growing = std::ranges::count(grew, true);
  }
  for (Index i = 0; i < Picture::layers * pixels; ++i) {
    if (source[i % pixels] >= 0) layers[i] = layers[i - i % pixels + source[i % pixels]];
  }
}

}  // namespace

void make_pictures(const Model& model, std::span<const double> truth,
                   std::span<const double> estimate, std::optional<Index> time,
                   const std::function<void(Index, const Picture&)>& use) {
  const Communicator& comm = model.data().comm();
  const Index times = model.summary().shape.times;
  const Canvas canvas =
      canvas_for(comm, model.labels(), times, places_of_sensor(model, model.sensors()[0])[0].first);
  const bool is_map = canvas.kind != Canvas::Kind::over_time;
  const Index shown = !is_map ? 0 : time ? *time : typical_time(model, truth, estimate);
  io::Json frame{{"x", canvas.x.json()},
                 {"y", canvas.y.json()},
                 {"time", is_map ? io::Json(shown) : io::Json()},
                 {"cut", canvas.cut},
                 {"front", canvas.front},
                 {"dots", canvas.kind == Canvas::Kind::dots},
                 {"stretch", canvas.stretch}};
  for (const Index sensor : model.sensors()) {
    std::array<double, 2> position{};
    for (const auto& [place, weight] : places_of_sensor(model, sensor)) {
      for (std::size_t i = 0; i < 2; ++i) position.at(i) += weight * canvas.position(place).at(i);
    }
    frame["sensors"].push_back(position);
  }

  for (Index variable = 0; variable < std::min(model.summary().variables, Picture::most_variables);
       ++variable) {
    Picture picture{frame, {}};
    Painter painter(model, truth, estimate, variable, canvas.x.pixels * canvas.y.pixels);
    paint(painter, canvas, own_places(model), {shown, is_map ? shown + 1 : times});
    painter.finish(comm, picture);
    if (canvas.kind == Canvas::Kind::cloud)
      close_gaps(picture.pixels, canvas.x.pixels, canvas.y.pixels);
    use(variable, picture);
  }
}

io::Json series_of(const Model& model, std::span<const double> truth,
                   std::span<const double> estimate, const Assessment& found) {
  const Communicator& comm = model.data().comm();
  const Index times = model.summary().shape.times;
  // So many places, spread over all, show the median well enough; and a figure has no more pixels.
  constexpr Index most = 512;
  const Index places = count_places(model.summary());
  const Index apart = ceil_div(places, most);
  std::vector<double> errors(ceil_div(places, apart));
  for (Index place = round_up(own_places(model).begin, apart); place < own_places(model).end;
       place += apart) {
    for (Index time = 0;
         time < times && (model.labels().sites || std::ranges::count(model.sensors(), place) == 0);
         ++time)
      errors[place / apart] += std::fmax(
          std::abs(value_in(model, truth, place, time) - value_in(model, estimate, place, time)),
          0);
  }
  comm.sum_each(errors);
  std::vector<Index> order = indices_below(std::ssize(errors));
  std::erase_if(order, [&](Index i) { return errors[i] == 0; });
  if (order.empty()) return {};
  std::ranges::stable_sort(order, {}, [&](Index i) { return errors[i]; });
  const Index place = order[order.size() / 2] * apart;
  const Index shown = std::min(times, 2 * most);
  io::Json series{{"place", place},
                  {"name", place_name(model.labels(), place)},
                  {"misfit", std::span(found.misfit).first(shown)}};
  for (Index layer = -1; const char* key : {"truth", "field", "lower", "upper"}) {
    const std::span<const double> rows =
        layer < 0 ? truth : estimate.subspan(layer * truth.size(), truth.size());
    std::vector<double> values(shown);
    for (Index time = 0; time < shown && own_places(model).contains(place); ++time)
      values[time] = value_in(model, rows, place, time).real();
    comm.sum_each(values);
    series[key] = values;
    ++layer;
  }
  return series;
}

}  // namespace tqdeim::study
