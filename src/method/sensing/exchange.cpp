#include <cmath>
#include <numeric>

#include "linalg/real.hpp"
#include "method/sensing/placement.hpp"
#include "parallel/together.hpp"

// The covariance of an instant is F F^T, where the columns of F are orthogonal and have the squared
// lengths L. Readings leave F P F^T of it. A further one at row f then removes f P L P f^T over
// f P f^T + noise of the squared error. Adding or withdrawing a reading changes P by g g^T, so
// keeping H = F P current costs one pass over F.
namespace tqdeim {
namespace {

using linalg::Op;

class InstantCovariance {
 public:
  InstantCovariance(const Basis& basis, ConstRealView covariance, const Probe& probe)
      : comm_(basis.layout().comm()), own_(basis.layout().own_rows()), probe_(probe) {
    const Patterns& patterns = *basis.patterns;
    linalg::Eigen eigen = shared_eigen(comm_, covariance);
    weighted_ = lengths_ = std::move(eigen.values);
    const RealView root{eigen.vectors.data(), covariance.rows, covariance.rows, covariance.rows};
    for (Index j = 0; j < root.cols; ++j) {
      lengths_[j] = std::max(lengths_[j], 0.0);
      for (Index i = 0; i < root.rows; ++i) root(i, j) *= std::sqrt(lengths_[j]);
    }
    comm_.agree(
        [&] { left_ = factor_ = linalg::product(patterns.vectors, Op::plain, root, Op::plain); });
    // A thousandth of the variation is each row's own, so that gains stay far above rounding.
    const double least = 1e-6 * linalg::squared_norm(patterns.values) /
                         to_double(basis.shape.space) /
                         to_double(basis.shape.samples * basis.shape.times);
    for (Index i = 0; i < own_.size(); ++i) {
      noise_.push_back(least * std::norm(basis.data->scaling().faintness(own_.begin + i)) +
                       patterns.rest[i] +
                       spectral_noise(basis, probe, own_.begin + i) / to_double(basis.shape.times));
    }
  }

  /// Adds the readings of the last of these sensors, or with `sign` -1 withdraws them. Collective.
  void observe(std::span<const Index> sensors, double sign) {
    const std::vector<Index> rows = probe_.rows_of(sensors);
    const Index count = factor_.cols();
    RealMatrix seen(count + std::ssize(rows), std::ssize(rows));
    for (Index j = 0; j < seen.cols(); ++j) {
      if (!own_.contains(rows[j])) continue;
      for (Index i = 0; i < count; ++i) seen(i, j) = factor_(rows[j] - own_.begin, i);
      seen(count + j, j) = std::sqrt(noise_[rows[j] - own_.begin]);
    }
    comm_.sum_each(seen.values());
    linalg::orthonormalise_columns(seen.view());
    const RealView g = seen.view().top(count).col_block({seen.cols() - probe_.size(), seen.cols()});
    linalg::multiply_add(-sign, linalg::product(factor_, Op::plain, g, Op::plain), Op::plain, g,
                         Op::adjoint, 1, left_.view());
  }

  [[nodiscard]] std::vector<double> gains() const {
    std::vector<double> gains(own_.size());
    Matrix variance(probe_.size(), probe_.size());
    Matrix removed = variance;
    for (Index place = 0; place < own_.size() / probe_.variables; ++place) {
      for (Index a = 0; a < probe_.size(); ++a) {
        const Index row = probe_.row(place, a);
        for (Index b = 0; b < probe_.size(); ++b)
          std::tie(variance(a, b), removed(a, b)) = terms(row, probe_.row(place, b));
        variance(a, a) = std::max(variance(a, a).real(), 0.0) + noise_[row];
      }
      gains[place * probe_.variables] = joint_gain(variance.view(), removed.view());
    }
    return gains;
  }

 private:
  [[nodiscard]] std::pair<double, double> terms(Index a, Index b) const {
    // std::transform_reduce is free to keep several sums, so no addition waits for the last.
    const std::span<const double> own = left_.view().row(a);
    std::ranges::transform(own, lengths_, weighted_.begin(), std::multiplies());
    return {std::transform_reduce(own.begin(), own.end(), &factor_(b, 0), 0.0),
            std::transform_reduce(weighted_.begin(), weighted_.end(), &left_(b, 0), 0.0)};
  }

  const Communicator& comm_;
  Range own_;
  const Probe& probe_;
  RealMatrix factor_;                     ///< F
  RealMatrix left_;                       ///< H
  std::vector<double> lengths_;           ///< L
  mutable std::vector<double> weighted_;  ///< a row of H L
  std::vector<double> noise_;             ///< the variance of each own row that no pattern has
};

}  // namespace

void place_with_exchanges(const Basis& basis, ConstRealView covariance, Placement& placement,
                          const Resources& resources) {
  // On the traffic data of docs/methods.md, exchanges lower the error by up to 7 %.
  constexpr int most_rounds = 3;
  const Layout& layout = basis.layout();
  InstantCovariance state(basis, covariance, placement.probe());
  const auto add_best = [&] {
    placement.report(basis, resources);
    const Index place = placement.choose(
        layout.comm(), placement.next_is_kept() ? std::vector<double>() : state.gains(),
        layout.own_rows().begin, -1);
    state.observe(placement.places(), 1);
    return place;
  };
  while (!placement.complete()) add_best();
  bool moved = placement.movable() > 1;
  for (int round = 0; moved && round < most_rounds; ++round) {
    moved = false;
    for (Index i = 0; i < placement.movable(); ++i) {
      const Index before = placement.withdraw_oldest();
      std::vector<Index> sensors = placement.places();
      sensors.push_back(before);
      state.observe(sensors, -1);
      moved = add_best() != before || moved;
    }
    // A move to a cheaper place can leave enough of a budget for one more.
    while (!placement.complete()) add_best();
  }
}

}  // namespace tqdeim
