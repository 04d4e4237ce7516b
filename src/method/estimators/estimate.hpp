#pragma once

#include <functional>
#include <map>

#include "instants/tracker.hpp"
#include "parallel/spectrum.hpp"

/// What goes into an estimator, and what comes out. Both are in scaled values.
namespace tqdeim {

/// Whole samples of finite values, from at least one sensor. Only a causal estimator also gets
/// gaps, as NaN. Here each channel of a sensor counts as a sensor.
struct ScaledReadings {
  Layout layout;  ///< of the fields, whose frequencies tell the length of a sample
  Index samples = 0;
  std::vector<Index> rows{};     ///< that the channels read
  std::vector<double> noise{};   ///< of each channel, or none
  std::vector<double> values{};  ///< (channel, sample, time); zeros where one has failed
  /// For each set of channels that have failed together, the empty one too, the samples in which
  /// they have.
  std::map<std::vector<Index>, std::vector<Index>> by_failures{};
  std::vector<bool> follows{};  ///< as consecutive_samples gives it
  /// For a sample whose field cannot be had without those channels.
  std::function<Error(std::span<const Index> failed, Index sample)> refusal{};
  int threads = 1;  ///< that an estimator may use
};

/// The lift over frequencies: field = mean + vectors x coefficients, in each local slice.
struct SliceLift {
  Spectrum vectors;
  std::optional<Spectrum> mean;
  std::vector<Matrix> coefficients{};  ///< vectors x samples
  double share = 1;                    ///< in a blend
  bool orthonormal = false;            ///< whether the vectors are known to be so
};

/// The fields of some readings, as a sum of lifts that refer to their estimator. They are formed a
/// few rows at a time, and are never whole in memory.
struct Estimate {
  std::vector<SliceLift> over_frequencies{};
  std::vector<InstantLift> over_instants{};

  /// Sets `fields` (rows x samples) to what the lifts over frequencies give for some rows of local
  /// slice `k`, counted from the first that this rank holds.
  void fill_slice(Index k, Range rows, MatrixView fields) const;
};

/// The local slices of the spectrum of rows that every rank has.
std::vector<Matrix> local_spectrum(const Layout& layout, std::span<const double> rows,
                                   Index samples);

/// Takes the mean off each column.
[[nodiscard]] Matrix less_mean(ConstView mean, Matrix columns);

}  // namespace tqdeim
