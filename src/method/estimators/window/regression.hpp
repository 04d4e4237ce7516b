#pragma once

#include <span>
#include <vector>

#include "core/random.hpp"
#include "instants/window_map.hpp"
#include "method/estimators/window/ridge_path.hpp"

namespace tqdeim {

/// What a window is learnt from, the same on every rank.
struct WindowRecord {
  ConstRealView readings;        ///< every step x channels
  ConstRealView totals;          ///< the running totals of those, after a row of zeros
  Index times = 0;               ///< of a sample
  std::span<const Index> steps;  ///< whose readings go with the amounts; -1 for none
  ConstRealView amounts;         ///< instants x amounts
  /// If the window carries: for each sample, the steps before it that it remembers.
  std::vector<Index> past{};
};

/// Whether the ridge is one that noise calls for.
inline bool is_noisy(const WindowSettings& settings) { return settings.ridge >= least_noisy_ridge; }

/// Row i is the sum of the first i rows of `values`.
RealMatrix running_totals(ConstRealView values);

/// The ridge regression of a WindowMap for one choice of all settings but the ridge. If that of
/// the settings is noisy, it serves no ridge that is more than ten times smaller.
/// Instants are positions in WindowRecord::steps. Nothing here is collective.
class WindowRegression {
 public:
  /// The courses come from the instants `all`, and the scales and centres from `some` of them.
  WindowRegression(const WindowRecord& record, const WindowSettings& settings,
                   std::span<const Index> all, std::span<const Index> some);

  /// features^T [features, amounts less their course], which can be added up over instants.
  [[nodiscard]] RealMatrix empty_sums() const;
  void add(std::span<const Index> instants, RealMatrix& sums) const;

  /// How the errors at the `held` instants depend on the ridge, if it learns from `some`.
  [[nodiscard]] RidgePath path(std::span<const Index> held) const;

  /// The whole map, with the ridge of its settings or the least above that rounding allows.
  /// `instants` are those of the sums.
  [[nodiscard]] WindowMap finish(RealMatrix sums, std::span<const Index> instants) &&;

 private:
  [[nodiscard]] Index position(Index instant) const {
    return record_.steps[instant] % record_.times;
  }
  /// The features that `root_` whitens.
  [[nodiscard]] Range whitened() const { return {map_.inputs(), map_.inputs() + root_.rows()}; }
  [[nodiscard]] RealMatrix course_of(std::span<const Index> instants, ConstRealView values,
                                     bool by_step) const;
  void set_bins(Index instant, Index window, std::span<double> bins) const;
  [[nodiscard]] RealMatrix gap_bins_of(std::span<const Index> instants) const;
  [[nodiscard]] RealMatrix precision_of(std::span<const Index> instants, double ridge) const;
  [[nodiscard]] RealMatrix raw_inputs(std::span<const Index> instants) const;
  void set_scales(const RealMatrix& inputs);
  [[nodiscard]] RealMatrix inputs_of(std::span<const Index> instants) const;
  [[nodiscard]] RealMatrix features_of(ConstRealView inputs) const;
  void add(std::span<const Index> instants, ConstRealView inputs, RealMatrix& sums) const;
  [[nodiscard]] RealMatrix deviations(std::span<const Index> instants) const;

  const WindowRecord& record_;
  std::vector<Index> some_;
  RealMatrix some_inputs_;
  WindowMap map_;
  RealMatrix course_totals_;  ///< the running totals of the readings' course over a period
  RealMatrix penalty_;        ///< the centres' kernel, if the ridge is noisy
  RealMatrix root_;           ///< else its Cholesky factor
};

}  // namespace tqdeim
