#pragma once

#include "study/canvas.hpp"
#include "study/report/sheet.hpp"
#include "study/results.hpp"

namespace tqdeim::study {

/// The Picture of a finished case, and how to draw its layers.
class StoredPicture {
 public:
  /// Nothing if its file is gone or has another size.
  static std::optional<StoredPicture> of(const Results& results, const Outcome& outcome,
                                         Index variable);

  [[nodiscard]] double value(Index layer, Index row, Index column) const;
  /// The least and the largest; those of an error start at 0.
  [[nodiscard]] std::pair<double, double> range_of(Index layer) const;
  /// The frame within a panel of this width, with room for the colour bar of any of the first
  /// `layers`. A map keeps its proportions unless they are extreme.
  [[nodiscard]] Frame frame_in(double width, Index layers, double most_height) const;
  /// Width over height of a map.
  [[nodiscard]] double aspect() const;
  /// Which sample, time and part of space it shows, and what grey means. It ends a sentence.
  [[nodiscard]] std::string description() const;

  /// For gnuplot: the first `layers` of each pixel, and as a second block the sensors.
  [[nodiscard]] std::string data(Index layers) const;
  /// Prepares the next plot to fill `frame` with a layer, and returns what to plot.
  std::string show(Sheet& sheet, const Frame& frame, Index layer) const;
  [[nodiscard]] Axis axis(const PixelAxis& pixels, double length, Axis::Way way) const;

  PixelAxis x;
  PixelAxis y;
  bool is_map = false;  ///< or else it shows a line of places against time
  /// x and y; NaN where a place has no position.
  std::vector<std::array<double, 2>> sensors;
  std::string quantity;  ///< the name of the variable that it shows, or empty
  std::string units;

 private:
  [[nodiscard]] Axis colour_axis(Index layer, double height) const;
  /// For the colour bar and its labels, beside a frame of this height.
  [[nodiscard]] double room_right(Index layer, double height) const;

  Json frame_;
  std::string split_;
  bool complex_ = false;
  bool dots_ = false;
  std::vector<double> values_;
};

}  // namespace tqdeim::study
