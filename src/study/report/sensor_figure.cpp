#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "core/sizes.hpp"
#include "core/units.hpp"
#include "study/report/figures.hpp"
#include "study/report/stored_picture.hpp"

namespace tqdeim::study {
namespace {

using Spot = std::array<double, 2>;

/// Gives each sensor a dot and, near it, a tag with its number and name. No tag covers another or a
/// dot, and a sensor for which there is no room has none.
class Tagger {
 public:
  Tagger(Sheet& sheet, const Frame& bounds, std::vector<Spot> spots)
      : sheet_(sheet), bounds_(bounds), spots_(std::move(spots)) {
    for (const auto& [x, y] : spots_) taken_.push_back({x - 5, y - 5, 10, 10});
  }

  /// The first so many are `kept`, and get a square.
  void draw(std::span<const std::string> names, std::size_t kept) {
    // More cannot be told apart, and each is compared with all.
    constexpr std::size_t most_tags = 60;
    double covered = 0;
    for (const std::string& name : names) covered += tag_height * (text_width(name) + 30);
    // The names give way before they hide the map.
    if (covered > 0.2 * bounds_.width * bounds_.height) names = {};
    for (std::size_t i = 0; i < spots_.size(); ++i) {
      const auto [x, y] = spots_[i];
      if (!std::isfinite(x + y)) continue;
      const std::string number = std::to_string(i);
      colour_ = i < kept ? "#1c2430" : sensor_colour;
      if (i < most_tags && (names.empty() || !tag(spots_[i], number + ": " + names[i])))
        tag(spots_[i], number);
      const int mark = i < kept ? 5 : 7;
      sheet_.text(x, y, "",
                  fmt::format("point pointtype {} pointsize 1.25 linecolor 'white'", mark));
      sheet_.text(x, y, "",
                  fmt::format("point pointtype {} pointsize 0.9 linecolor '{}'", mark, colour_));
    }
  }

 private:
  static constexpr double tag_height = 17;

  [[nodiscard]] bool is_free(const Frame& box) const {
    const auto overlaps = [&](const Frame& other) {
      return box.left < other.left + other.width + 1 && other.left < box.left + box.width + 1 &&
             box.top < other.top + other.height + 1 && other.top < box.top + box.height + 1;
    };
    return box.left >= bounds_.left && box.left + box.width <= bounds_.left + bounds_.width &&
           box.top >= bounds_.top && box.top + box.height <= bounds_.top + bounds_.height &&
           std::ranges::none_of(taken_, overlaps);
  }

  bool tag(Spot spot, const std::string& text) {
    const double width = text_width(text) + 8;
    constexpr double height = tag_height;
    for (const double reach : {9, 20, 34}) {
      for (const double eighths : {1, 3, 7, 5, 2, 6, 0, 4}) {
        const double right = std::cos(eighths * std::numbers::pi / 4);
        const double up = std::sin(eighths * std::numbers::pi / 4);
        const Spot near{spot[0] + reach * right, spot[1] - reach * up};
        const Frame box{near[0] + (std::round(right) - 1) * width / 2,
                        near[1] - (std::round(up) + 1) * height / 2, width, height};
        if (!is_free(box)) continue;
        taken_.push_back(box);
        sheet_.line(spot[0], spot[1], near[0], near[1],
                    fmt::format("front linewidth 1.5 linecolor '{}'", colour_));
        sheet_.add(fmt::format(
            "set object rectangle from {} to {} front noclip fillcolor 'white' "
            "fillstyle solid border linecolor '{}'\n",
            sheet_.at(box.left, box.top), sheet_.at(box.left + width, box.top + height), colour_));
        sheet_.text(box.left + width / 2, box.top + height / 2, text);
        return true;
      }
    }
    return false;
  }

  Sheet& sheet_;
  Frame bounds_;
  std::vector<Spot> spots_;
  std::vector<Frame> taken_;
  std::string colour_;  ///< of the sensor that is being drawn
};

Spot spot_in(const Frame& frame, double share_across, double share_up) {
  return {frame.left + share_across * frame.width, frame.top + (1 - share_up) * frame.height};
}

std::string map_script(const StoredPicture& picture, std::span<const std::string> names,
                       std::size_t kept, Width width) {
  const Frame frame = picture.frame_in(pixels_of(width), 1, width == Width::wide ? 480 : 380);
  Sheet sheet(width, frame.top + frame.height + Sheet::room_below);
  const std::vector<std::string> layers{picture.show(sheet, frame, 0)};
  std::vector<Spot> spots;
  for (const auto& [x, y] : picture.sensors)
    spots.push_back(spot_in(frame, (x - picture.x.low()) / picture.x.length(),
                            (y - picture.y.low()) / picture.y.length()));
  Tagger(sheet, {frame.left, frame.top - 30, frame.width, frame.height + 30}, spots)
      .draw(names, kept);
  sheet.plot(layers);
  return sheet.script();
}

/// The least, the mean and the largest value over time, for each row of the picture.
std::vector<std::array<double, 3>> profile_of(const StoredPicture& picture) {
  std::vector<std::array<double, 3>> rows;
  for (Index row = 0; row < picture.y.pixels; ++row) {
    auto& [least, mean, most] = rows.emplace_back(std::array<double, 3>{NAN, 0, NAN});
    Index count = 0;
    for (Index column = 0; column < picture.x.pixels; ++column) {
      const double value = picture.value(0, row, column);
      if (std::isnan(value)) continue;
      least = std::fmin(least, value);
      most = std::fmax(most, value);
      mean += value;
      ++count;
    }
    mean = count > 0 ? mean / to_double(count) : NAN;
  }
  return rows;
}

std::string profile_script(const StoredPicture& picture, std::span<const std::string> names,
                           std::size_t kept, Width width) {
  constexpr double height = 260;
  const auto [low, high] = picture.range_of(0);
  const Axis y =
      Axis::linear(low - 0.05 * (high - low), high + 0.05 * (high - low), height, Axis::Way::up);
  const Frame frame{Sheet::room_left(y), 14, pixels_of(width) - Sheet::room_left(y) - 16, height};
  const Axis x = picture.axis(picture.y, frame.width, Axis::Way::across);
  Sheet sheet(width, frame.top + height + Sheet::room_below);
  const std::string name = picture.quantity.empty() ? "value" : picture.quantity;
  sheet.frame(frame, x, picture.y.label, y, with_units(name, picture.units));
  const auto rows = profile_of(picture);
  std::vector<Spot> spots;
  for (const auto& [time, position] : picture.sensors) {
    if (std::isnan(position)) {
      spots.push_back({NAN, NAN});
      continue;
    }
    const double mean = rows[std::clamp<Index>(std::lround(picture.y.offset_of(position)), 0,
                                               picture.y.pixels - 1)][1];
    spots.push_back(spot_in(frame, x.share_at(position), std::isnan(mean) ? 0 : y.share_at(mean)));
  }
  Tagger(sheet, frame, spots).draw(names, kept);
  sheet.plot(std::array<std::string, 2>{
      "data using 1:2:4 with filledcurves fillstyle solid noborder fillcolor '#d5e3ee'",
      "data using 1:3 with lines linewidth 1.5 linecolor '#414487'"});
  return sheet.script();
}

/// Empty if the places have none.
std::vector<std::string> names_of_sensors(const Outcome& outcome) {
  for (const Json& column : outcome.record.value("places", Json::array())) {
    if (column.at("names").get<bool>()) return column.at("cells").get<std::vector<std::string>>();
  }
  return {};
}

}  // namespace

std::optional<Figure> sensor_figure(const Results& results, const Outcome& outcome,
                                    Index variable) {
  const auto picture = StoredPicture::of(results, outcome, variable);
  if (!picture) return std::nullopt;
  std::vector<std::string> names = names_of_sensors(outcome);
  if (!names.empty()) names.resize(picture->sensors.size());
  const Index kept = outcome.kept();
  Figure figure{variable == 0 ? "sensors" : fmt::format("sensors-{}", variable),
                "The sensors, numbered as in the table where there is room. ", "",
                [picture = *picture, names, kept](Width width) {
                  return picture.is_map ? map_script(picture, names, kept, width)
                                        : profile_script(picture, names, kept, width);
                }};
  if (kept > 0) figure.caption += "Black squares are kept, and red dots are new. ";
  if (const auto lost = std::ranges::count_if(
          picture->sensors, [](Spot each) { return std::isnan(each[0] + each[1]); });
      lost > 0)
    figure.caption += fmt::format("For lack of coordinates, {} of them cannot be drawn. ", lost);
  if (picture->is_map) {
    figure.caption += "The colours show " + picture->description();
    figure.data = picture->data(1);
    return figure;
  }
  figure.caption +=
      "The places form no map. The line and the band are the mean and the range over time of " +
      picture->description();
  figure.data = "# position, least, mean, largest\n";
  double position = picture->y.first;
  for (const auto& [least, mean, most] : profile_of(*picture)) {
    figure.data += fmt::format("{:.11g} {:.12g} {:.12g} {:.12g}\n", position, least, mean, most);
    position += picture->y.step;
  }
  return figure;
}

}  // namespace tqdeim::study
