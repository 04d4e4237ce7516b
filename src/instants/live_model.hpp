#pragma once

#include <memory>
#include <variant>

#include "instants/interpolating_tracker.hpp"
#include "instants/network_map.hpp"
#include "instants/rows.hpp"
#include "instants/window_map.hpp"

namespace tqdeim {

/// The order of the kinds is part of the format of an exported model.
using InstantMap =
    std::variant<std::shared_ptr<const InterpolatingMap>, std::shared_ptr<const WindowMap>,
                 std::shared_ptr<const NetworkMap>>;

/// For a thing that outlives the pointer.
template <class T>
std::shared_ptr<const T> borrowed(const T& thing) {
  return {std::shared_ptr<void>(), &thing};
}

/// A value has so many `parts`. The map must outlive it.
std::unique_ptr<Tracker> tracker_of(const InstantMap& map, Index parts);

/// One of the terms whose sum is a live field.
struct LiveTerm {
  InstantMap map{};
  ConstRealView patterns{};  ///< of this process's rows
  double share = 1;
};

/// All of a model that live readings need. It refers to the arrays of a fitted model, or holds
/// those of an exported one.
struct LiveModel {
  struct Horizon {
    Index lead = 0;
    std::vector<LiveTerm> terms{};
    std::shared_ptr<const Widths> widths{};  ///< if there is a witness
  };
  /// The columns of `row_scales`, and of `channels`, which also has those of `estimates`.
  enum Column : std::uint8_t { factor, offset, low, high, columns };

  Index identity = 0;  ///< tells the states of this model from those of others
  Index period = 0;    ///< in steps, or 0
  /// The step, counted from the start of the first period, from which on forecasts are guesses.
  Index overreach = unlimited;
  RowRules rules{};
  /// For each row of this process: value = scaled x factor + offset. The offset is NaN if masked.
  RealMatrix row_scales{};
  /// scaled = (reading - offset) x factor. A reading outside low to high is far from the training.
  RealMatrix channels{};
  /// Their low and high ends. Each has the first row of one of the last places.
  RealMatrix estimates{};
  std::vector<Horizon> horizons{};  ///< the field, and then its forecasts

  std::shared_ptr<const Witness> witness{};  ///< if the model is validated
  std::vector<Index> watched{};              ///< the channel behind each of the witness's values
  std::vector<std::shared_ptr<const RealMatrix>> held{};

  [[nodiscard]] Range rows() const {
    return {rules.first_row, rules.first_row + row_scales.rows()};
  }
  [[nodiscard]] Index readings() const { return channels.rows() * rules.parts; }
  /// Among the rows of the process that has them.
  [[nodiscard]] Index row_of_estimate(Index number) const {
    return row_scales.rows() - (estimates.rows() - number) * rules.variables;
  }
};

}  // namespace tqdeim
