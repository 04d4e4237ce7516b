#pragma once

#include "instants/archive.hpp"

// The arithmetic of the estimators that work instant by instant:
//
//   field(:, t) = patterns x amounts(t),   amounts(t) from the readings up to t.
//
// A batch is a live feed that brings many instants at once, so both run this code. Nothing here
// knows of ranks or files. Values are scaled, and the two parts of a complex one count as two.
// Once a Tracker is made, it allocates only for more instants at once than it has had before.
namespace tqdeim {

/// Gives the amounts of one instant after the other.
class Tracker {
 public:
  virtual ~Tracker() = default;

  /// Forgets all readings. The next are those of this step of the period, if there is one.
  virtual void restart(Index step) = 0;
  /// `readings` is instants x channels, with NaN for a gap. A row of `amounts` has those of all
  /// patterns for the real part of an instant, and then those for the imaginary part.
  virtual void next(ConstRealView readings, RealView amounts) = 0;
  /// Takes readings whose amounts are not wanted.
  virtual void skip(ConstRealView readings) = 0;
  /// What it remembers of the readings so far.
  virtual void exchange(Archive& archive) = 0;
};

/// Sets the `amounts` of a Tracker whose last pattern is the level of each row, or for complex data
/// whose last two are. `found` has those of the other patterns, as instants x (part, pattern).
void set_with_levels(ConstRealView found, Index parts, RealView amounts);

/// The lift over instants. No instant has any effect on the field of another.
struct InstantLift {
  ConstRealView patterns;  ///< rows x patterns
  RealMatrix amounts{};    ///< a row for each instant, as a Tracker gives them
  double share = 1;        ///< in a blend

  /// Sets `field` (row, instant, part) to some of the rows, or `adds` them to it.
  void form(Range rows, std::span<double> field, bool adds) const;
};

}  // namespace tqdeim
