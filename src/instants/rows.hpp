#pragma once

#include "instants/widths.hpp"

// The last steps from estimated rows to those that a user gets. Files and live readings share them.
namespace tqdeim {

/// What holds for the rows of a field. They are numbered as in the whole tensor.
struct RowRules {
  Index parts = 1;  ///< of a value
  Index variables = 1;
  Index first_row = 0;   ///< of this process
  Index field_rows = 0;  ///< the extra rows follow these
  bool nonnegative = false;
  bool exact = false;  ///< the readings have no noise
  /// That which each channel of the sensors reads, or -1 if it is left out. A forecast has none.
  std::vector<Index> rows_read{};

  /// Makes some `rows` of a field that is `nonnegative` so. `readings` has a like row for each
  /// channel.
  void clip(std::span<const double> readings, Range rows, std::span<double> values) const;
};

/// Gives the rows of a field the ends of their intervals.
class Bounds {
 public:
  /// The intervals are to hold the share `level`. `outlook` must outlive it.
  Bounds(RowRules rules, const Outlook& outlook, double level);

  void set_level(double level);
  /// `field` has finished rows. Several threads may call it at once.
  void form(Range rows, std::span<const double> field, std::span<double> lower,
            std::span<double> upper) const;

 private:
  RowRules rules_;
  const Outlook* outlook_;
  std::vector<Outlook::Reach> reaches_;
};

}  // namespace tqdeim
