#include "study/report/stored_picture.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/sizes.hpp"
#include "study/picture.hpp"

namespace tqdeim::study {
namespace {

// Neither has grey, which is for places without a value, nor the colour of the sensors.
constexpr const char* viridis =
    "set palette defined (0 '#440154', 1 '#414487', 2 '#2a788e', 3 '#22a884', 4 '#7ad151', 5 "
    "'#fde725')\n";
constexpr const char* blues =
    "set palette defined (0 '#ffffd9', 1 '#c7e9b4', 2 '#41b6c4', 3 '#225ea8', 4 '#081d58')\n";

/// Empty if the file is gone or has another size.
std::vector<double> read_pixels(const fs::path& path, Index count, double unit) {
  if (!io::is_there(path)) return {};
  io::InputFile file(path);
  if (count < 1 || file.size() / 4 != count || file.size() % 4 != 0) return {};
  std::vector<float> pixels(count);
  file.read(0, {reinterpret_cast<char*>(pixels.data()), pixels.size() * sizeof(float)});
  std::vector<double> values(pixels.begin(), pixels.end());
  for (double& value : values) value *= unit;
  return values;
}

}  // namespace

std::optional<StoredPicture> StoredPicture::of(const Results& results, const Outcome& outcome,
                                               Index variable) {
  StoredPicture picture;
  const Json& frame = picture.frame_ = variable == 0
                                           ? outcome.record.at("picture")
                                           : outcome.record.at("further_pictures").at(variable - 1);
  picture.x = PixelAxis::of(frame.at("x"));
  picture.y = PixelAxis::of(frame.at("y"));
  picture.values_ =
      read_pixels(picture_file(results.folder, outcome.id, variable),
                  product(std::array{Picture::layers, picture.x.pixels, picture.y.pixels}),
                  frame.at("unit").get<double>());
  if (picture.values_.empty()) return std::nullopt;
  for (double& each : std::span(picture.values_).first(picture.values_.size() / 2))
    each += frame.value("offset", 0.0);
  picture.is_map = !frame.at("time").is_null();
  for (const Json& sensor : frame.at("sensors"))
    picture.sensors.push_back({number_or_nan(sensor.at(0)), number_or_nan(sensor.at(1))});
  if (const Json quantities = results.quantities(); !quantities.empty()) {
    picture.units = quantities.at(variable).value("units", "");
    if (picture.units == "1") picture.units = "";
    if (quantities.size() > 1 || !picture.units.empty())
      picture.quantity = quantities.at(variable).value("name", "");
  }
  picture.split_ = results.judged_split();
  picture.complex_ = outcome.record.at("model").at("complex").get<bool>();
  picture.dots_ = frame.value("dots", false);
  return picture;
}

double StoredPicture::value(Index layer, Index row, Index column) const {
  return values_[(layer * y.pixels + row) * x.pixels + column];
}

std::pair<double, double> StoredPicture::range_of(Index layer) const {
  const Index size = x.pixels * y.pixels;
  double low = layer >= 2 ? 0 : HUGE_VAL;
  double high = -HUGE_VAL;
  // The reconstruction has the colours of the truth.
  for (const double each : std::span(values_).subspan(layer < 2 ? 0 : layer * size, size)) {
    low = std::fmin(low, each);
    high = std::fmax(high, each);
  }
  return {low, layer >= 2 && !(high > 0) ? 1 : high};
}

double StoredPicture::aspect() const {
  return frame_.value("stretch", 1.0) * x.length() / y.length();
}

std::string StoredPicture::description() const {
  const bool holes =
      !dots_ && std::ranges::any_of(values_, [](double each) { return std::isnan(each); });
  return fmt::format(
      "{}sample {} of the {} data{}{}{}.{}", quantity.empty() ? "" : quantity + " in ",
      frame_.at("sample").get<Index>(), split_ == "test" ? "test" : "training",
      is_map ? fmt::format(" at time step {}", frame_.at("time").get<Index>()) : "",
      frame_.at("cut").get<bool>()
          ? ", in the plane through the first sensor, onto which the others are projected"
      : frame_.value("front", false)
          ? ", on the near side of the surface; a sensor may lie behind it"
          : "",
      complex_ ? ", as a modulus" : "", holes ? " Grey areas have no data." : "");
}

std::string StoredPicture::data(Index layers) const {
  std::string text =
      layers == 1 ? "# x, y, truth\n"
                  : "# x, y, truth, reconstruction, largest error in the pixel, expected error\n";
  // gnuplot draws no image that is one pixel wide, so such a pixel is split.
  const Index across = std::max<Index>(x.pixels, 2);
  const Index up = std::max<Index>(y.pixels, 2);
  const auto centre = [](const PixelAxis& axis, Index i) {
    return axis.first + axis.step * (axis.pixels > 1 ? to_double(i) : to_double(i) / 2 - 0.25);
  };
  for (Index row = 0; row < up; ++row) {
    for (Index column = 0; column < across; ++column) {
      if (dots_ && std::isnan(value(0, row % y.pixels, column % x.pixels))) continue;
      text += fmt::format("{:.11g} {:.11g}", centre(x, column), centre(y, row));
      for (Index layer = 0; layer < layers; ++layer)
        text += fmt::format(" {:.12g}", value(layer, row % y.pixels, column % x.pixels));
      text += "\n";
    }
  }
  text += "\n\n# x and y of the sensors\n";
  for (const auto& [at_x, at_y] : sensors)
    text += fmt::format("{:.11g} {:.11g}\n", is_map ? at_x : x.low() + x.length() / 50, at_y);
  return text;
}

Axis StoredPicture::axis(const PixelAxis& pixels, double length, Axis::Way way) const {
  const bool counts = pixels.label.ends_with("index") || pixels.label.starts_with("place") ||
                      (!is_map && &pixels == &x);
  return Axis::linear(pixels.low(), pixels.low() + pixels.length(), length, way, counts);
}

Axis StoredPicture::colour_axis(Index layer, double height) const {
  const auto [low, high] = range_of(layer);
  return Axis::linear(low, high, height, Axis::Way::up);
}

double StoredPicture::room_right(Index layer, double height) const {
  return 32 + std::max(colour_axis(layer, height).widest_label(), 24.0);
}

Frame StoredPicture::frame_in(double width, Index layers, double most_height) const {
  constexpr double least_height = 100;
  Frame frame{0, 34, width, most_height};
  // The labels depend on the height, and that on the room that they leave.
  for (int round = 0; round < 3; ++round) {
    double right = 0;
    for (Index layer = 0; layer < layers; ++layer)
      right = std::max(right, room_right(layer, frame.height));
    frame.left = Sheet::room_left(axis(y, frame.height, Axis::Way::up));
    const double free = std::max(width - frame.left - right, 40.0);
    if (round < 2)
      frame.height = std::clamp(is_map ? free / aspect() : 240, least_height, most_height);
    frame.width = is_map ? std::min(free, std::max(frame.height * aspect(), 130.0)) : free;
    frame.left += (free - frame.width) / 2;
  }
  return frame;
}

std::string StoredPicture::show(Sheet& sheet, const Frame& frame, Index layer) const {
  sheet.frame(frame, axis(x, frame.width, Axis::Way::across), x.label,
              axis(y, frame.height, Axis::Way::up), y.label);
  const double right = frame.left + frame.width;
  const double bottom = frame.top + frame.height;
  sheet.add(layer < 2 ? viridis : blues);
  sheet.add(colour_axis(layer, frame.height).commands("cb"));
  sheet.colour_bar({right + 8, frame.top, 10, frame.height});
  // Above the bar, where a long unit can reach back over the frame.
  const double end =
      std::min(right + 8 + text_width(units), right + room_right(layer, frame.height) - 2);
  sheet.text(end, frame.top - 15, units, "right");
  sheet.add(fmt::format(
      "set object rectangle from {} to {} behind fillstyle solid noborder fillcolor '{}'\n",
      sheet.at(frame.left, frame.top), sheet.at(right, bottom), dots_ ? "#f1f1f1" : "#c8c8c8"));
  if (!dots_) return fmt::format("data index 0 using 1:2:{} with image", layer + 3);
  const auto count = std::ranges::count_if(std::span(values_).first(x.pixels * y.pixels),
                                           [](double each) { return !std::isnan(each); });
  const double size =
      std::clamp(std::sqrt(frame.width * frame.height / to_double(count + 1)) / 18, 0.4, 1.2);
  return fmt::format("data index 0 using 1:2:{} with points pointtype 7 pointsize {:.2f} palette",
                     layer + 3, size);
}

}  // namespace tqdeim::study
