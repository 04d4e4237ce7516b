#pragma once

#include <cmath>
#include <span>

#include "core/sizes.hpp"
#include "instants/expectation.hpp"
#include "tqdeim/instants/network_settings.hpp"

// A residual network from the recent readings to the amounts of the patterns at one instant:
//
//   h = unit(inputs x first),   h += unit(h x hidden) for each further layer,   amounts = h x last.
//
// The last input and the first entry of h are always 1, so no layer needs a bias of its own.
namespace tqdeim {

/// A smooth ramp with its slope. It is shaped like z / (1 + exp(-z)), and needs no exponential.
template <class T>
struct Unit {
  T value;
  T slope;

  __attribute__((always_inline)) static Unit at(T z) {
    const T inverse = 1 / std::sqrt(z * z + 2);
    const T gate = (1 + z * inverse) / 2;
    return {z * gate, gate + z * inverse * inverse * inverse};
  }
};

/// From the recent readings to the inputs of one instant. In this order they are:
///
/// - the mean of each channel in each bin of lags, with channel c of bin b at b x channels + c;
/// - the share that is missing of each bin, of each channel, and of each channel's last reading;
/// - the cosines and sines of the position in the period, or zeros; and a 1.
struct NetworkInputs {
  /// With 4, the error on the metro data of docs/methods.md is 2 % lower than with 1.
  static constexpr Index harmonics = 4;

  Index steps = 1;
  Index period = 0;
  Index clock = 0;         ///< as in NetworkSettings
  RealMatrix scales{};     ///< the mean of each channel, and below it what it is divided by
  RealMatrix precision{};  ///< the inverse covariance of the means

  /// The bins start at the lags 0, 1, 2, 3, 4, 6, 8, 12, 16, 24 and so on.
  static constexpr Index first_lag(Index bin) {
    return bin < 2 ? bin : (2 + bin % 2) << (bin / 2 - 1);
  }
  static constexpr Index bins_of(Index steps) {
    Index bins = 1;
    while (first_lag(bins) < steps) ++bins;
    return bins;
  }
  static constexpr Index count_of(Index steps, Index channels) {
    return (bins_of(steps) + 2) * channels + bins_of(steps) + 2 * harmonics + 1;
  }

  [[nodiscard]] Index channels() const { return scales.cols(); }
  [[nodiscard]] Index means() const { return bins_of(steps) * channels(); }
  [[nodiscard]] Index count() const { return count_of(steps, channels()); }
  [[nodiscard]] Range of_clock() const { return {count() - 1 - 2 * harmonics, count() - 1}; }

  /// The room in which inputs are formed.
  struct Work {
    explicit Work(const NetworkInputs& form)
        : expectation(form.precision), variances(form.means()) {}
    Expectation expectation;
    std::vector<double> variances;
  };
  /// `recent` is steps x channels, ends with this instant, and has NaN for a gap. It may be shorter
  /// than `steps`. A mean of no readings gets its expected value given the others.
  void form(ConstRealView recent, Index position, std::span<double> inputs, Work& work) const;
};

/// The members of an ensemble lie below each other in each matrix.
struct NetworkMap {
  NetworkSettings settings;
  NetworkInputs inputs;
  RealMatrix first{};   ///< inputs x width
  RealMatrix hidden{};  ///< (layers - 1, width) x width
  RealMatrix last{};    ///< width x amounts

  struct Work {
    RealMatrix mean{};
    RealMatrix state{};
    RealMatrix sums{};
  };
  /// The mean over the members, with a row for each row of inputs. It lies in `work`.
  ///
  /// Cost: two operations for each weight and row.
  ConstRealView amounts(ConstRealView rows, Work& work) const;
};

}  // namespace tqdeim
