#pragma once

#include <span>

#include "study/report/axes.hpp"
#include "study/report/gnuplot.hpp"
#include "tqdeim/method/options.hpp"

/// What all figures share. Lengths are in pixels, from the top left corner.
namespace tqdeim::study {

/// A method has the same one in every report.
std::string colour_of(Method method);

constexpr const char* sensor_colour = "#e4002b";

/// How a curve is drawn, and what the key calls it.
struct Curve {
  std::string label;
  std::string colour;
  Index variant = 0;  ///< tells curves of one colour apart
  bool marked = true;

  /// What follows `using` in a plot. A long curve gets a mark only on each `every`th point.
  [[nodiscard]] std::string style(Index every = 1) const;
};

/// The rectangle of one plot.
struct Frame {
  double left = 0;
  double top = 0;
  double width = 0;
  double height = 0;
};

/// Builds a gnuplot script with each part at a place of our choosing, since gnuplot can only guess
/// how much room text takes in SVG.
class Sheet {
 public:
  Sheet(Width width, double height);

  void add(std::string_view commands) { script_ += commands; }
  /// `how` is more of gnuplot's words for a label. It appears with the next plot.
  void text(double x, double y, std::string_view words, std::string_view how = "center");
  void line(double x, double y, double to_x, double to_y, std::string_view how);
  [[nodiscard]] std::string at(double x, double y) const;

  /// Makes this the frame of the next plot, with these axes and their names.
  void frame(const Frame& frame, const Axis& x, const std::string& x_name, const Axis& y,
             const std::string& y_name);
  void colour_bar(const Frame& frame);
  void plot(std::span<const std::string> layers);

  /// The key in rows from `top` down, and the height that it takes.
  void key(std::span<const Curve> curves, double top);
  static double key_height(std::span<const Curve> curves, Width width);

  /// Between the left edge of a panel and its frame, and below the frame.
  static double room_left(const Axis& y) { return y.widest_label() + 38; }
  static constexpr double room_below = 56;

  [[nodiscard]] std::string script() const { return script_ + "unset multiplot\n"; }

 private:
  Width width_;
  double height_;
  std::string script_;
};

}  // namespace tqdeim::study
