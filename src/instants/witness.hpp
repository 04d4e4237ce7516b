#pragma once

#include <array>
#include <span>
#include <vector>

#include "instants/window_map.hpp"

namespace tqdeim {

/// Predicts each sensor's readings from those of the others. It knows nothing of the estimator.
/// Each part of a complex reading is a channel here.
struct Witness {
  struct Settings {
    Index channels = 0;
    Index each = 1;       ///< the channels of one sensor
    Index bins = 1;       ///< of lags, as lags_of has them
    Index period = 0;     ///< in steps, or 0
    bool afresh = false;  ///< at the start of each period, as if its first reading had always held
    Index span = 4;       ///< the steps over which an offset or unrest is measured
    Index centres = 0;    ///< of the kernel
  };
  /// The rows of `facts`. From `low` on, they count in spreads.
  enum Fact : std::uint8_t {
    mean,
    spread,
    noise,     ///< the standard deviation of a reading
    coarsest,  ///< the step of a rounding that would spoil the field
    still,     ///< the steps from which on a repeated value is an alarm
    low,       ///< the range of its means over a span
    high,
    excess,  ///< how many times larger its linear misses are than the precision says; 1 or more
    usual,   ///< the RMS of its misses with the kernel
    alone,   ///< that of its linear misses
    edge,    ///< what its jumps are multiplied by; 0 if its own past says too little of it
    count_of_facts
  };
  /// Of trouble: those of one channel, as in Alarm::Kind, and the unrest that most share.
  enum Sign : std::uint8_t { jump, spike, unrest, offset, shared_unrest, signs };
  /// The lags that count.
  static constexpr Index memory = 16;

  Settings settings;
  RealMatrix facts{};      ///< count_of_facts x channels
  RealMatrix precision{};  ///< the inverse of the inputs' second moments
  RealMatrix centres{};    ///< inputs x centres
  RealMatrix weights{};    ///< channels x features
  RealMatrix limits{};     ///< 2 x signs: without the kernel, and with it

  [[nodiscard]] Index sensors() const { return settings.channels / settings.each; }
  /// Bin b of channel c is input c x bins + b. The cosine and sine of the position, and 1, follow.
  [[nodiscard]] Index bin_inputs() const { return settings.channels * settings.bins; }
  [[nodiscard]] Index inputs() const { return bin_inputs() + 3; }
  [[nodiscard]] Range channels_of(Index sensor) const {
    return {sensor * settings.each, (sensor + 1) * settings.each};
  }
  [[nodiscard]] Range inputs_of(Index sensor) const {
    return {sensor * settings.each * settings.bins, (sensor + 1) * settings.each * settings.bins};
  }
  /// Those of the regression of the linear misses: the kernel at each centre, and then the inputs
  /// if they are few. On simulations they halve the misses, and their cost grows with their cube.
  [[nodiscard]] Index features() const {
    return settings.centres + (inputs() <= 128 ? inputs() : 0);
  }
  /// Whether the kernel guesses every channel well, and far better than the linear part does.
  [[nodiscard]] bool is_sharp() const;
  /// What the square of an input's distance from a centre counts in the argument of the kernel.
  [[nodiscard]] double rate(Index input) const;

  /// In spreads from the mean, and within bounds that keep all squares finite.
  [[nodiscard]] double standardised(Index channel, double reading) const;
  /// For the last row of `past`, which has standardised readings. A bin with a gap is NaN, and so
  /// is one that reaches back further than `past`, unless that is to be `padded`.
  void set_inputs(ConstRealView past, Index position, bool padded, std::span<double> to) const;
};

/// What a Witness expects of each channel at one instant, in spreads from its mean. Of one that was
/// read, it is what the other sensors imply. Of a gap, it is what all that was read implies.
///
/// Cost of an instant: inputs x (inputs + centres) operations, and the cube of the number of inputs
/// that gaps touch whenever those change.
class Predictor {
 public:
  /// `witness` must outlive it. The kernel serves only where no input is missing.
  Predictor(const Witness& witness, bool with_kernel);

  /// Takes all the memory that any gaps can need.
  void reserve();
  void allow_kernel(bool allowed) { with_kernel_ = allowed && witness_->settings.centres > 0; }
  [[nodiscard]] bool allows_kernel() const { return with_kernel_; }

  /// Overwrites the NaN among the inputs with their expected values.
  void predict(std::span<double> inputs);

  std::vector<double> guess;
  std::vector<double> deviation;  ///< the standard deviation of the reading about its guess
  /// Of a gap: how many gaps err together with it, as the sum of their squared correlations.
  std::vector<double> company;
  /// The size of the surprise if the channel's own past is known too; 0 for a gap.
  std::vector<double> jump;
  bool used_kernel = false;

 private:
  /// For the inputs that are `missing_`. False if rounding has spoilt a factor.
  bool prepare_gaps();
  bool prepare_sensors();
  void add_kernel(std::span<const double> inputs);

  const Witness* witness_;
  bool with_kernel_ = false;
  std::vector<Index> missing_;
  std::vector<Index> missing_now_;
  bool prepared_ = false;
  bool solvable_ = true;
  RealMatrix root_;      ///< the Cholesky factor of the precision of the missing inputs
  RealMatrix coupling_;  ///< root^-1 x their rows of the precision
  /// For each channel: from its sensor's rows of precision x inputs to its miss.
  RealMatrix gains_;
  std::vector<double> linear_deviation_;
  std::vector<double> tight_deviation_;  ///< given all other inputs; 0 for a gap
  std::vector<double> pull_;
  RealMatrix distances_;  ///< what each sensor adds to them, and then their sums
  RealMatrix block_;
  RealMatrix solved_;
};

}  // namespace tqdeim
