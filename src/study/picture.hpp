#pragma once

#include <optional>
#include <span>
#include <vector>

#include "io/results/json.hpp"

namespace tqdeim::study {

/// One sample and its reconstruction as small rasters: over space and time for a field on a line,
/// and at one time for a grid, a mesh or scattered points.
struct Picture {
  /// The truth, the reconstruction, the largest error in each pixel, and the expected error.
  static constexpr Index layers = 4;
  /// More would not fit into a row of tabs, and each adds about 200 kB to the page.
  static constexpr Index most_variables = 8;

  io::Json frame;             ///< axes, sensors and what is shown
  std::vector<float> pixels;  ///< (layer, y, x); NaN where there is no value
};

/// Gives `use` each variable and its picture. `truth` and `estimate` are this rank's rows of one
/// sample. By default a plane is shown at a typical step. Collective.
void make_pictures(const Model& model, std::span<const double> truth,
                   std::span<const double> estimate, std::optional<Index> time,
                   const std::function<void(Index, const Picture&)>& use);

/// The course in time of one place without a sensor, whose error is the median of theirs: its
/// "truth", "field", "lower" and "upper", and the "misfit". `estimate` has the three layers of
/// reconstruct_into. Null if all places have a sensor. Collective.
io::Json series_of(const Model& model, std::span<const double> truth,
                   std::span<const double> estimate, const Assessment& found);

}  // namespace tqdeim::study
