#include "method/calibration/witness_kernel.hpp"

#include <cmath>
#include <numeric>

#include "core/sizes.hpp"
#include "linalg/matern.hpp"
#include "linalg/real.hpp"
#include "method/estimators/search.hpp"

namespace tqdeim {
namespace {

using linalg::Op;

class KernelLearner {
 public:
  explicit KernelLearner(FoldWitnesses& all) : all_(all), folds_(all.folds()) {}

  void run(Index sensor) {
    const Index count = last().features();
    const Index each = last().settings.each;
    const std::vector<RealMatrix> sums = kernel_sums(sensor);
    const RealMatrix total = all_but(sums, -1);
    const RealMatrix penalty = penalty_of(sensor);
    const auto right_of = [&](ConstRealView sum, Index w) {
      return sum.col_block({count + w * each, count + (w + 1) * each});
    };
    const auto weights_for = [&](Index w, double ridge) {
      RealMatrix kept = total;
      if (w < folds_)
        std::ranges::transform(kept.values(), sums[w].values(), kept.values().begin(),
                               std::minus());
      for (Index i = 0; i < count; ++i) {
        for (Index j = 0; j <= i; ++j) kept(i, j) += ridge * penalty(i, j);
      }
      const RealView system = kept.view().left(count);
      RealMatrix weights(right_of(kept, w));
      if (!linalg::cholesky(system)) return RealMatrix(count, each);
      linalg::solve_factored(system, weights.view());
      return weights;
    };
    // What the weights w take off the squared misses y of a fold is 2 w^T F^T y - w^T F^T F w.
    double best_ridge = 0;
    double most = 0;
    for (const double ridge : {100.0, 10.0, 1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5}) {
      double gain = 0;
      for (Index fold = 0; fold < folds_; fold += all_.judging_stride()) {
        const RealMatrix weights = weights_for(fold, ridge);
        RealMatrix pull(right_of(sums[fold], fold));
        linalg::multiply_add(-1, sums[fold].view().left(count), Op::plain, weights, Op::plain, 2,
                             pull.view());
        gain = std::inner_product(pull.values().begin(), pull.values().end(),
                                  weights.values().begin(), gain);
      }
      if (beats(most, gain)) std::tie(most, best_ridge) = std::pair(gain, ridge);
      if (best_ridge > 50 * ridge) break;
    }
    for (Index w = 0; best_ridge > 0 && w <= folds_; ++w) {
      const RealMatrix weights = weights_for(w, best_ridge);
      for (Index i = 0; i < count * each; ++i)
        all_.witnesses[w].weights(sensor * each + i % each, i / each) = weights.values()[i];
    }
  }

 private:
  [[nodiscard]] const Witness& last() const { return all_.witnesses.back(); }

  /// Between some inputs and the centres, without those of one sensor.
  [[nodiscard]] RealMatrix kernel_of(ConstRealView inputs, Index sensor) const {
    std::array both{RealMatrix(inputs), all_.centres};
    std::array<std::vector<double>, 2> lengths;
    std::vector<double> roots;
    for (Index j = 0; j < inputs.cols; ++j)
      roots.push_back(last().inputs_of(sensor).contains(j) ? 0 : std::sqrt(last().rate(j)));
    for (std::size_t side = 0; side < 2; ++side) {
      for (Index i = 0; i < both.at(side).rows(); ++i) {
        const std::span<double> row = both.at(side).view().row(i);
        std::ranges::transform(row, roots, row.begin(), std::multiplies());
        lengths.at(side).push_back(linalg::squared_norm(row));
      }
    }
    RealMatrix kernel = linalg::product(both[0], Op::plain, both[1], Op::adjoint);
    for (Index i = 0; i < kernel.rows(); ++i) {
      for (Index j = 0; j < kernel.cols(); ++j)
        kernel(i, j) = lengths[0][i] + lengths[1][j] - 2 * kernel(i, j);
    }
    linalg::matern_of_squares(kernel.values());
    return kernel;
  }

  /// Those of one sensor, whose own inputs are zeros among them.
  [[nodiscard]] RealMatrix features_of(ConstRealView inputs, Index sensor) const {
    RealMatrix features(inputs.rows, last().features());
    copy(kernel_of(inputs, sensor), features.view().left(all_.centres.rows()));
    const RealView linear = features.view().col_block({all_.centres.rows(), features.cols()});
    copy(inputs.left(linear.cols), linear);
    for (Index i = 0; linear.cols > 0 && i < linear.rows; ++i)
      std::ranges::fill(linear.col_block(last().inputs_of(sensor)).row(i), 0);
    return features;
  }

  /// For each fold: features^T [features, the sensor's linear misses under each witness].
  [[nodiscard]] std::vector<RealMatrix> kernel_sums(Index sensor) const {
    const Index count = last().features();
    const Index each = last().settings.each;
    RealMatrix maps((folds_ + 1) * each, last().inputs());
    for (Index w = 0; w <= folds_; ++w)
      copy(all_.maps[w].view().row_block(last().channels_of(sensor)),
           maps.view().row_block({w * each, (w + 1) * each}));
    std::vector<RealMatrix> sums(folds_ + 1, RealMatrix(count, count + maps.rows()));
    for (Index fold = 0; fold <= folds_; ++fold) {
      for_each_piece({0, all_.inputs[fold].rows()}, 256, [&](Range some) {
        const ConstRealView inputs = all_.inputs[fold].view().row_block(some);
        const RealMatrix features = features_of(inputs, sensor);
        linalg::add_gram(features, sums[fold].view().left(count));
        linalg::multiply_add(1, features, Op::adjoint,
                             linalg::product(inputs, Op::plain, maps, Op::adjoint), Op::plain, 1,
                             sums[fold].view().col_block({count, sums[fold].cols()}));
      });
    }
    return sums;
  }

  /// What the ridge multiplies: the norm of the kernel's space, and that of the slopes.
  [[nodiscard]] RealMatrix penalty_of(Index sensor) const {
    const Index count = all_.centres.rows();
    RealMatrix penalty(last().features(), last().features());
    copy(kernel_of(all_.centres, sensor), penalty.view().top(count).left(count));
    for (Index i = 0; i < penalty.rows(); ++i)
      penalty(i, i) += i < count ? 1e-6 : 1 / (3 * last().rate(i - count));
    return penalty;
  }

  FoldWitnesses& all_;
  Index folds_;
};

}  // namespace

void learn_kernel(FoldWitnesses& all, Index sensor) { KernelLearner(all).run(sensor); }

}  // namespace tqdeim
