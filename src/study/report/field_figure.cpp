#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "study/picture.hpp"
#include "study/report/figures.hpp"

namespace tqdeim::study {
namespace {

constexpr const char* viridis =
    "set palette defined (0 '#440154', 1 '#414487', 2 '#2a788e', 3 '#22a884', 4 '#7ad151', 5 "
    "'#fde725')\n";
constexpr const char* reds =
    "set palette defined (0 '#fff7ec', 1 '#fdd49e', 2 '#fc8d59', 3 '#d7301f', 4 '#7f0000')\n";

struct PixelAxis {
  explicit PixelAxis(const Json& json)
      : label(json.at("label").get<std::string>()),
        pixels(json.at("pixels").get<Index>()),
        first(json.at("first").get<double>()),
        step(json.at("step").get<double>()) {}

  [[nodiscard]] double length() const { return std::abs(step) * to_double(pixels); }
  [[nodiscard]] double low() const {
    return std::min(first - step / 2, first + step * (to_double(pixels) - 0.5));
  }
  [[nodiscard]] std::string commands(char name) const {
    return fmt::format("set {0}label {1}\nset {0}range [{2}:{3}]\n", name, gnuplot_text(label),
                       low(), low() + length());
  }

  std::string label;
  Index pixels;
  double first;
  double step;
};

/// A colour scale that holds the values of one layer.
std::string colour_range(std::span<const double> values, bool from_zero) {
  double low = from_zero ? 0 : HUGE_VAL;
  double high = -HUGE_VAL;
  for (const double value : values) {
    low = std::fmin(low, value);
    high = std::fmax(high, value);
  }
  if (!(high > low)) return "set cbrange [0:1]\n";
  return fmt::format("set cbrange [{:.17g}:{:.17g}]\n", low, high);
}

/// Empty if the file is gone or has another size.
std::vector<double> read_pixels(const fs::path& path, Index count, double unit) {
  if (!io::is_there(path)) return {};
  io::InputFile file(path);
  if (std::cmp_not_equal(file.size(), count * sizeof(float))) return {};
  std::vector<float> pixels(count);
  file.read(0, {reinterpret_cast<char*>(pixels.data()), pixels.size() * sizeof(float)});
  std::vector<double> values(pixels.begin(), pixels.end());
  for (double& value : values) value *= unit;
  return values;
}

/// Where the panels go: in a row, or one below the other for a long map.
struct Panels {
  Index columns;
  Index rows;
  double width;  ///< in pixels, of one plot
  double height;

  Panels(Index count, std::optional<double> aspect)
      : columns(aspect > 2.2 ? 1
                : count == 3 ? 3
                             : 2),
        rows(ceil_div(count, columns)),
        width(960 / to_double(columns) - 150),
        height(aspect ? std::clamp(width / *aspect, 70.0, 340.0) : 250) {}

  [[nodiscard]] double total_height() const { return to_double(rows) * (height + 85); }
  [[nodiscard]] std::string margins(Index number) const {
    const double left = to_double(number % columns) * (width + 150) + 62;
    const double top = total_height() - to_double(number / columns) * (height + 85) - 32;
    return fmt::format(
        "set lmargin at screen {0:.4f}\nset rmargin at screen {1:.4f}\nset tmargin at screen "
        "{2:.4f}\n"
        "set bmargin at screen {3:.4f}\nset colorbox user origin screen {4:.4f},{3:.4f} size "
        "screen 0.011,{5:.4f}\n",
        left / 960, (left + width) / 960, top / total_height(), (top - height) / total_height(),
        (left + width + 8) / 960, height / total_height());
  }
};

}  // namespace

std::optional<Figure> field_figure(const Results& results, const Outcome& outcome) {
  const Json& frame = outcome.record.at("picture");
  const PixelAxis x(frame.at("x"));
  const PixelAxis y(frame.at("y"));
  const Index size = x.pixels * y.pixels;
  const std::vector<double> values =
      read_pixels(case_file(results.folder, outcome.id, ".f32"), Picture::layers * size,
                  frame.at("unit").get<double>());
  if (values.empty()) return std::nullopt;
  const bool map = !frame.at("time").is_null();
  std::vector<std::string> titles{"Truth", "Reconstruction", "Absolute error"};
  if (outcome.number("/model/noise") > 0) titles.emplace_back("Expected error (RMS over time)");

  Figure figure{
      "field-" + name_of(method_named(choice_of(outcome.choices, "method"))),
      fmt::format("Sample {} of the {} data{}{}{}. {} mark the sensors.",
                  frame.at("sample").get<Index>(), results.judged_split(),
                  map ? fmt::format(" at time step {}", frame.at("time").get<Index>()) : "",
                  frame.at("cut").get<bool>() ? ", in the plane through the first sensor" : "",
                  outcome.record.at("model").at("complex").get<bool>() ? ", as a modulus" : "",
                  map ? "Circles" : "Circles on the left edge"),
      "", "# x, y, truth, reconstruction, largest error in the pixel, expected error\n"};
  // gnuplot draws no image that is one pixel wide, so such a pixel is split.
  const Index across = std::max<Index>(x.pixels, 2);
  const Index up = std::max<Index>(y.pixels, 2);
  const auto centre = [](const PixelAxis& axis, Index i) {
    return axis.first + axis.step * (axis.pixels > 1 ? to_double(i) : to_double(i) / 2 - 0.25);
  };
  for (Index pixel = 0; pixel < across * up; ++pixel) {
    figure.data +=
        fmt::format("{:.8g} {:.8g}", centre(x, pixel % across), centre(y, pixel / across));
    const Index at = pixel / across % y.pixels * x.pixels + pixel % across % x.pixels;
    for (Index layer = 0; layer < Picture::layers; ++layer)
      figure.data += fmt::format(" {:.6g}", values[layer * size + at]);
    figure.data += "\n";
  }
  figure.data += "\n\n# x and y of the sensors\n";
  for (const Json& sensor : frame.at("sensors")) {
    figure.data +=
        fmt::format("{:.8g} {:.8g}\n", map ? sensor.at(0).get<double>() : x.low() + x.length() / 50,
                    sensor.at(1).get<double>());
  }

  const Panels panels(std::ssize(titles),
                      map ? std::optional(x.length() / y.length()) : std::nullopt);
  figure.script = figure_preamble(960, static_cast<Index>(panels.total_height())) +
                  x.commands('x') + y.commands('y') +
                  "set tics font ',11'\nset ylabel offset 1.5,0\nset xlabel offset 0,0.5\nset "
                  "title offset 0,-0.6\nset format cb '%.3g'\nunset key\nset multiplot\n";
  if (panels.columns == 3) figure.script += fmt::format("set xtics {:.1g}\n", x.length() / 3);
  for (Index layer = 0; layer < std::ssize(titles); ++layer) {
    figure.script +=
        panels.margins(layer) + (layer < 2 ? viridis : reds) +
        colour_range(std::span(values).subspan(layer < 2 ? 0 : layer * size, size), layer >= 2) +
        fmt::format("set title '{}'\nplot data index 0 using 1:2:{} with image", titles[layer],
                    layer + 3);
    if (layer > 0) {
      figure.script +=
          ", \\\n  data index 1 with points pointtype 7 pointsize 0.6 linecolor 'white'"
          ", \\\n  data index 1 with points pointtype 6 pointsize 0.6 linecolor 'black'";
    }
    figure.script += "\n";
  }
  figure.script += "unset multiplot\n";
  return figure;
}

}  // namespace tqdeim::study
