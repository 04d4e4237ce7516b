#pragma once

#include <bit>
#include <span>
#include <utility>

#include "core/matrix.hpp"
#include "core/sizes.hpp"
#include "tqdeim/instants/window_settings.hpp"

namespace tqdeim {

/// The recent readings count as means over the lags 0, 1, 2-3, 4-7 and so on, below `steps`.
constexpr Index count_bins(Index steps) {
  return 1 + static_cast<Index>(std::bit_width(static_cast<std::uint64_t>(steps - 1)));
}
constexpr Range lags_of(Index bin, Index steps) {
  return {(Index{1} << bin) / 2, std::min(Index{1} << bin, steps)};
}

/// The steps from which gaps are filled. A sensor's own last readings say most about its gap, even
/// where the field needs none of them. The bins of the window are the first of these.
constexpr Index gap_steps(Index steps) { return steps <= 2 ? 4 : steps; }

/// The points of a mean course, between which it is a straight line.
constexpr Index count_knots(const WindowSettings& settings) {
  return settings.spacing > 0 ? ceil_div(settings.period - 1, settings.spacing) + 1 : 1;
}

/// The last knot up to a position in the period, and the share of the way from it to the next.
inline std::pair<Index, double> knot_at(const WindowSettings& settings, Index position) {
  if (settings.spacing <= 0) return {0, 0.0};
  return {position / settings.spacing,
          to_double(position % settings.spacing) / to_double(settings.spacing)};
}

/// What goes with the inputs of one instant.
struct Moment {
  Index position = 0;  ///< in the period
  double doubt = 0;    ///< the variance that gaps leave in the inputs, summed
};

/// From the recent readings to the amounts of the patterns at one instant.
struct WindowMap {
  WindowSettings settings;
  RealMatrix reading_course{};  ///< knots x channels
  RealMatrix amount_course{};   ///< knots x amounts
  RealMatrix scales{};          ///< the mean of each input, and below it what it is divided by
  RealMatrix centres{};         ///< centres x inputs
  RealMatrix weights{};         ///< features x amounts
  RealMatrix precision{};       ///< the inverse covariance of the bins of gap_steps
  RealMatrix fallback{};        ///< the linear map: (bins, 1) x amounts
  RealMatrix caution{};         ///< 1 x 1

  [[nodiscard]] Index channels() const { return reading_course.cols(); }
  /// The first inputs: channel c of bin b is input b x channels + c.
  [[nodiscard]] Index bin_inputs() const { return channels() * count_bins(settings.steps); }
  [[nodiscard]] Index gap_bins() const {
    return channels() * count_bins(gap_steps(settings.steps));
  }
  [[nodiscard]] Index inputs() const { return count_inputs(settings, channels()); }
  [[nodiscard]] Index features() const { return inputs() + centres.rows() + 1; }
  static Index count_inputs(const WindowSettings& settings, Index channels);

  /// Adds `factor` times the value of a course at a position.
  void add_course(const RealMatrix& course, Index position, double factor,
                  std::span<double> to) const;
  /// Sets the inputs that follow the bins.
  void set_clock(Index position, std::span<double> inputs) const;
  void standardise(std::span<double> inputs) const;
  /// The same for all gap_bins. Those beyond the window are scaled as the newest.
  void standardise_bins(std::span<double> bins) const;

  /// Matérn's kernel of order 3/2 between each row of standardised inputs and each centre.
  void kernel(ConstRealView inputs, RealView values) const;
  void set_features(ConstRealView inputs, RealMatrix& all) const;

  /// Each has a row for each row of standardised inputs.
  struct Parts {
    RealMatrix features{};
    RealMatrix linear{};  ///< what the linear map gives
    RealMatrix beyond{};  ///< what the whole regression adds to that
  };
  void split(ConstRealView inputs, Parts& parts) const;
  /// They lie in `parts`.
  ConstRealView amounts(ConstRealView inputs, std::span<const Moment> moments, Parts& parts) const;
};

}  // namespace tqdeim
