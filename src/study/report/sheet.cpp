#include "study/report/sheet.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim::study {
namespace {

constexpr double key_row = 20;
constexpr double key_sample = 36;

/// Cut in the middle to this width, between letters.
std::string shortened(const std::string& text, double width) {
  if (text_width(text) <= width) return text;
  const auto letter_start = [&](std::size_t at) {
    while (at > 0 && static_cast<unsigned char>(text[at]) >> 6U == 2) --at;
    return at;
  };
  const auto half = static_cast<std::size_t>(std::max(width / text_width("..") - 2, 1.0));
  return text.substr(0, letter_start(half)) + "..." + text.substr(letter_start(text.size() - half));
}

/// Where each entry starts, and its row.
std::vector<std::pair<double, Index>> key_places(std::span<const Curve> curves, Width width) {
  std::vector<std::pair<double, Index>> places;
  constexpr double edge = 12;
  double x = edge;
  Index row = 0;
  for (const Curve& curve : curves) {
    const double length = key_sample + text_width(curve.label) + edge;
    if (x > edge && x + length > pixels_of(width)) {
      x = edge;
      ++row;
    }
    places.emplace_back(std::exchange(x, x + length), row);
  }
  return places;
}

std::string stroke_of(const Curve& curve) {
  return fmt::format("linecolor '{}' linewidth 1.8 dashtype {}", curve.colour,
                     curve.variant % 4 + 1);
}

std::string mark_of(const Curve& curve) {
  constexpr std::array points{7, 5, 9, 13, 11};
  return fmt::format("pointtype {} pointsize 0.55",
                     curve.marked ? points.at(curve.variant % points.size()) : 0);
}

}  // namespace

// Okabe and Ito's colours, which stay apart with any colour vision, and three of Paul Tol's.
std::string colour_of(Method method) {
  switch (method) {
    case Method::t_qdeim:
      return "#0072b2";
    case Method::t_deim:
      return "#56b4e9";
    case Method::qdeim:
      return "#e69f00";
    case Method::deim:
      return "#999933";
    case Method::t_wiener:
      return "#009e73";
    case Method::automatic:
      return "#332288";
    case Method::t_coupled:
      return "#cc79a7";
    case Method::window:
      return "#d55e00";
    case Method::network:
      return "#882255";
    case Method::best:
      break;
  }
  return "#000000";
}

std::string Curve::style(Index every) const {
  return fmt::format("with linespoints {} {} pointinterval {} title {}", stroke_of(*this),
                     mark_of(*this), every, gnuplot_text(label));
}

Sheet::Sheet(Width width, double height)
    : width_(width),
      height_(std::ceil(height)),
      script_(fmt::format(
          "set encoding utf8\nset terminal svg size {},{} dynamic noenhanced font 'Helvetica,13' "
          "background 'white'\n"
          "set border linecolor '#777777'\nset tics out nomirror scale 0.5 textcolor '#333333'\n"
          "unset mxtics\nunset mytics\nunset key\nset multiplot\n",
          pixels_of(width), height_)) {}

std::string Sheet::at(double x, double y) const {
  return fmt::format("screen {:.5f},{:.5f}", x / pixels_of(width_), 1 - y / height_);
}

void Sheet::text(double x, double y, std::string_view words, std::string_view how) {
  add(fmt::format("set label {} at {} front {}\n", gnuplot_text(words), at(x, y), how));
}

void Sheet::line(double x, double y, double to_x, double to_y, std::string_view how) {
  add(fmt::format("set arrow from {} to {} nohead {}\n", at(x, y), at(to_x, to_y), how));
}

void Sheet::frame(const Frame& frame, const Axis& x, const std::string& x_name, const Axis& y,
                  const std::string& y_name) {
  const double bottom = frame.top + frame.height;
  add(
      fmt::format("set lmargin at screen {:.5f}\nset rmargin at screen {:.5f}\nset tmargin at "
                  "screen {:.5f}\nset bmargin at screen {:.5f}\n",
                  frame.left / pixels_of(width_), (frame.left + frame.width) / pixels_of(width_),
                  1 - frame.top / height_, 1 - bottom / height_));
  add(x.commands("x") + y.commands("y"));
  text(frame.left + frame.width / 2, bottom + 42, shortened(x_name, frame.width + 40));
  text(frame.left - room_left(y) + 12, frame.top + frame.height / 2,
       shortened(y_name, frame.height + 70), "center rotate by 90");
}

void Sheet::colour_bar(const Frame& frame) {
  add(fmt::format("set colorbox user origin {} size screen {:.5f},{:.5f}\n",
                  at(frame.left, frame.top + frame.height), frame.width / pixels_of(width_),
                  frame.height / height_));
}

void Sheet::plot(std::span<const std::string> layers) {
  add(fmt::format("plot {}\nunset label\nunset arrow\nunset object\n", join(layers, ", \\\n  ")));
}

void Sheet::key(std::span<const Curve> curves, double top) {
  const auto places = key_places(curves, width_);
  for (std::size_t i = 0; i < curves.size(); ++i) {
    const double x = places[i].first;
    const double y = top + key_row * (to_double(places[i].second) + 0.5);
    line(x, y, x + key_sample - 8, y, stroke_of(curves[i]));
    text(x + key_sample / 2 - 4, y, "",
         fmt::format("point {} linecolor '{}'", mark_of(curves[i]), curves[i].colour));
    text(x + key_sample, y, shortened(curves[i].label, pixels_of(width_) - x - key_sample), "left");
  }
}

double Sheet::key_height(std::span<const Curve> curves, Width width) {
  return curves.empty() ? 0 : key_row * to_double(key_places(curves, width).back().second + 1) + 6;
}

}  // namespace tqdeim::study
