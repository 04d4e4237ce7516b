#pragma once

#include <span>
#include <vector>

#include "method/prepare/training_rows.hpp"
#include "tqdeim/method/model.hpp"

namespace tqdeim {

/// The errors of two estimates of the same samples, from which those of any weighted mean of the
/// two follow. Of one estimate, both are the same.
class HeldOutErrors {
 public:
  /// Errors are counted in multiples of the data's `variation`, so that no unit overflows.
  explicit HeldOutErrors(double variation) : variation_(variation) {}

  /// Reconstructs a part of the data with one or two models that have the same sensors, from
  /// readings with their noise. Values that were missing do not count.
  ///
  /// Cost: that of reconstruct with each, and one sweep over the data. Collective.
  void add(std::span<const Model> models, const std::shared_ptr<PreparedSource>& data,
           const Part& held, Index seed, Resources resources);

  [[nodiscard]] Index folds() const { return folds_; }

  // `share` is that of the second estimate.

  /// In the data's unit.
  [[nodiscard]] double rms_error(double share) const;
  /// The mean over the samples of the relative Frobenius error, as evaluate has it.
  [[nodiscard]] double relative_error(double share) const;
  /// The RMS error of the scaled values, in which weights count and units do not; and the
  /// geometric mean of the samples' own, which a few bad samples do not move.
  [[nodiscard]] double score(double share) const;
  [[nodiscard]] double typical_score(double share) const;
  /// The one from 0 to 1 with the least score.
  [[nodiscard]] double best_share() const;

 private:
  /// Sums of products of the first error e and the difference d of the second from it.
  struct Products {
    double ee = 0;
    double ed = 0;
    double dd = 0;

    void add(const Products& other, double weight = 1);
    [[nodiscard]] double at(double share) const;
  };
  struct Sample {
    Products plain;
    Products scaled;
    double squared_norm = 0;
    double count = 0;
  };

  void add_row(const ModelData& model, Index row, std::span<const double> truth,
               std::span<const double> first, std::span<const double> second,
               std::span<Sample> samples) const;
  [[nodiscard]] Sample total() const;

  double variation_;
  std::vector<Sample> samples_;
  Index folds_ = 0;
};

}  // namespace tqdeim
