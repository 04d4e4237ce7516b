#pragma once

#include "instants/watch.hpp"

// The half width of an interval at a row and an instant is
//
//   unit x sqrt((q x profile x factor)^2 + q'^2 x (the sum of losses x doubts + strangeness)).
//
// The profile is the mean size of the row's errors in validation, at that step of the period or at
// that age. The factor follows the misfit and the height of the readings. A loss is the squared
// error that one kind of missing reading adds to the row, and its doubt says how much of that is
// missing now. The strangeness is the mean square by which the sensors miss each other, beyond what
// validation has met: a place without a sensor is hardly known better. q and q' are quantiles of
// validation's errors, and of its surprises.
namespace tqdeim {

/// The points between which a profile is a straight line: over the period, or else over the ages 0,
/// 1, 3, 7 ... 255 of a history.
struct Knots {
  Index period = 0;

  [[nodiscard]] Index spacing() const { return std::max<Index>(ceil_div(period - 1, 16), 1); }
  [[nodiscard]] Index count() const { return period > 0 ? ceil_div(period - 1, spacing()) + 1 : 9; }
  /// Where an instant lies among them.
  [[nodiscard]] double at(Index position, Index age) const;
  static double between(std::span<const double> values, double at);
};

struct Widths {
  /// Quantile k has the level 1 - exp(-k / 16).
  static constexpr Index levels = 128;
  /// The ages up to which the effect of a gap is followed.
  static constexpr Index ages = 64;
  /// The entries of `slopes`.
  enum Slope : std::uint8_t {
    constant,
    by_misfit,
    by_height,
    known_misfit,
    lowest,
    highest,
    count_of_slopes
  };

  Knots knots;
  Index groups = 1;     ///< sensor s has its losses with those of its group s % groups
  bool causal = false;  ///< else a gap changes all steps of its sample
  Index needed = 0;     ///< the channels without which an interpolation has no solution
  /// This rank's rows x (unit, profile, losses). The losses are those of each group's dead sensors,
  /// of each group's short gaps, and of a missing history.
  RealMatrix rows{};
  RealMatrix quantiles{};  ///< for each variable, and then for the surprises
  RealMatrix slopes{};     ///< 1 x count_of_slopes
  RealMatrix recovery{};   ///< 1 x ages: the share of the loss of a history that is left

  [[nodiscard]] Index losses() const { return 2 * groups + 1; }
  [[nodiscard]] Index columns() const { return 1 + knots.count() + losses(); }
  /// What the factor is a power of. The floor keeps a few lucky readings from narrowing intervals.
  static double steadied(double misfit) {
    return std::isnan(misfit) ? 1 : std::sqrt(misfit * misfit + 0.05);
  }
  [[nodiscard]] double factor(double misfit, double height) const;
  [[nodiscard]] double quantile(Index which, double level) const;
};

/// What a Watch has made of one instant after the other, for the widths. Its rows are instants.
class Outlook {
 public:
  enum Column : std::uint8_t { knot, factor, strangeness, lacks, doubts };

  /// Both must outlive it.
  Outlook(const Witness& witness, const Widths& widths, Index instants);

  [[nodiscard]] const Widths& widths() const { return *widths_; }

  /// The last gap of a channel.
  struct Gap {
    Index length = 0;
    Index since = 0;  ///< the readings after it
  };
  using Gaps = std::vector<Gap>;
  /// Sets those before the first instant of a Watch that starts at this step.
  void start_gaps(Index step, Gaps& gaps) const;
  /// Sets a row from the last instant of the watch, which had these readings. A channel is `dead`
  /// if its estimator does without it; for a causal one that follows from the length of its gap.
  void set(Index instant, const Watch& watch, std::span<const double> readings,
           std::span<const Index> dead, Gaps& gaps);
  /// For an estimator that is not causal, once all steps of a sample are set.
  void spread_doubts(Range sample);

  /// The quantiles of one variable's errors and of the surprises, for some level.
  struct Reach {
    double errors = 0;
    double surprises = 0;
  };
  /// Sets the ends of the intervals around `fields`, which are (row, instant, part). `own` counts
  /// among this rank's rows, and `reaches` has an entry for each variable.
  void bound(Range own, std::span<const Reach> reaches, std::span<const double> fields,
             std::span<double> lower, std::span<double> upper) const;
  /// The same for one row that a sensor reads, in the channels from this one on.
  void bound_read(Index channel, Reach reach, std::span<const double> field,
                  std::span<double> lower, std::span<double> upper) const;

  static Index columns(const Witness& witness, const Widths& widths) {
    return doubts + widths.losses() + 2 * witness.settings.channels;
  }
  RealMatrix table;  ///< instants x (the columns, and a centre and a deviation for each channel)

 private:
  [[nodiscard]] double lacking_history(Gap gap) const;
  /// What gaps and strangeness add to the squared error of one row, in its unit.
  [[nodiscard]] double added_at(Index instant, std::span<const double> losses) const;

  const Witness* witness_;
  const Widths* widths_;
};

}  // namespace tqdeim
