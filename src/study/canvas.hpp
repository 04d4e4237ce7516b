#pragma once

#include <array>
#include <functional>

#include "io/results/json.hpp"
#include "parallel/communicator.hpp"

namespace tqdeim::study {

/// Evenly spaced pixels.
struct PixelAxis {
  std::string label{};
  Index pixels = 1;
  double first = 0;  ///< the centre of the first pixel
  double step = 1;

  static PixelAxis of(const io::Json& json);
  [[nodiscard]] io::Json json() const;

  [[nodiscard]] double length() const;
  [[nodiscard]] double low() const;
  /// In pixels, where 0 is the centre of the first.
  [[nodiscard]] double offset_of(double position) const { return (position - first) / step; }
};

/// For each pixel, three places and the weights with which they mix there. Outside the mesh the
/// weights are 0.
struct PixelMixes {
  std::vector<Index> places;
  std::vector<double> weights;
};

/// Where places appear in a picture. It refers to the labels that it was made of.
struct Canvas {
  /// A line of places against time; cells side by side; points so dense that the gaps between them
  /// are painted over; and points that are each a dot.
  enum class Kind : std::uint8_t { over_time, cells, cloud, dots };

  Kind kind = Kind::cells;
  PixelAxis x{};
  PixelAxis y{};
  double stretch = 1;  ///< the length of a unit of x, in units of y
  bool cut = false;    ///< it shows only the plane through the first sensor
  bool front = false;  ///< it shows only the near side of a surface
  /// Over time, only the second counts.
  std::function<std::array<double, 2>(Index place)> position{};
  std::function<bool(Index place)> shows = [](Index) { return true; };
  PixelMixes mixes{};  ///< only for a mesh
  /// Over time: the rows of pixels that hold no place, by their position, with the nearest place.
  std::vector<std::pair<double, Index>> stand_ins{};

  /// Of a point in the units of the axes; -1 outside.
  [[nodiscard]] Index pixel_at(double across, double up) const;
};

/// Collective.
Canvas canvas_for(const Communicator& comm, const Labels& labels, Index times, Index first_sensor);

}  // namespace tqdeim::study
