#pragma once

#include <optional>

#include "instants/archive.hpp"
#include "instants/witness.hpp"
#include "tqdeim/instants/alarm.hpp"

namespace tqdeim {

/// The surprises of the last span of steps, and the signs of trouble among them. A surprise is a
/// reading less its guess, over its deviation; NaN for a gap.
class Surprises {
 public:
  /// `witness` must outlive it.
  Surprises(const Witness& witness, bool with_kernel);

  /// Takes all the memory that it can need.
  void reserve();
  /// Forgets all steps. From now on the sensors `without`, and the one `also`, have no surprises.
  /// Without the kernel they count as gaps; with it, `past` must hold guesses in their place.
  void restart(bool with_kernel, std::span<const Index> without = {},
               std::optional<Index> also = {});
  void exchange(Archive& archive);

  /// Takes the last row of `past`; the arguments are those of Witness::set_inputs.
  void next(ConstRealView past, Index position, bool padded);

  [[nodiscard]] const Predictor& predictor() const { return predictor_; }
  [[nodiscard]] const std::vector<Index>& without() const { return without_; }
  [[nodiscard]] bool wants_guesses() const { return wants_guesses_; }
  [[nodiscard]] bool is_all_by_kernel() const { return without_kernel_ == 0; }
  /// So many steps ago, within the span.
  [[nodiscard]] double at(Index lag, Index channel) const {
    return lag < steps_ ? ring_((steps_ - 1 - lag) % ring_.rows(), channel) : NAN;
  }
  /// The last jump, the size of the last surprise, and the RMS and the size of the mean of all.
  /// They are in the order of Witness::Sign.
  [[nodiscard]] std::array<double, 4> signs(Index channel) const;
  /// The median of that RMS over the channels; 0 for fewer than four sensors.
  [[nodiscard]] double shared_unrest() const;
  /// The largest sign of a sensor from the `first` on, or of any, as a share of its limit.
  [[nodiscard]] double trouble(Index sensor, Witness::Sign first = Witness::jump) const;
  [[nodiscard]] double trouble() const;
  /// The same of jumps alone.
  [[nodiscard]] double trouble_of_jumps() const;
  /// Of the signs that are beyond their limits.
  [[nodiscard]] Alarm::Kind kind() const;
  /// The lags in which the surprises of a sensor stand out.
  [[nodiscard]] Range lags_of_trouble(Index sensor) const;
  /// The RMS of those of the last few steps; NaN without any.
  [[nodiscard]] double recent_size() const;

 private:
  /// Which holds depends on whether the kernel has served all steps of the span.
  [[nodiscard]] double limit(Index sign) const {
    return without_kernel_ > 0 ? std::max(witness_->limits(0, sign), witness_->limits(1, sign))
                               : witness_->limits(1, sign);
  }

  const Witness* witness_;
  std::vector<Index> without_;
  bool wants_guesses_ = false;
  Predictor predictor_;
  std::vector<double> inputs_;
  Index steps_ = 0;
  Index without_kernel_ = 0;  ///< the steps for which the last such instant stays in the ring
  RealMatrix ring_;           ///< span x channels
  RealMatrix totals_;         ///< span x 2: the sum of the squares of each step, and their number
  RealMatrix sums_;           ///< 2 x channels: of the surprises in the ring and of their squares
  mutable std::vector<double> sorted_;
};

}  // namespace tqdeim
