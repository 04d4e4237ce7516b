#include <cmath>
#include <numeric>

#include "core/lists.hpp"
#include "core/threads.hpp"
#include "linalg/real.hpp"
#include "method/sensing/placement.hpp"
#include "parallel/together.hpp"

// Readings leave the covariance U C U^T of an instant, where U is orthonormal. A further one at row
// u then removes u C C u^T over u C u^T + noise of the squared error. Adding or withdrawing a
// reading changes C by g g^T, so one pass over U brings both terms up to date. That loses digits,
// so they start afresh whenever C has shrunk by much.
namespace tqdeim {
namespace {

using linalg::Op;

class InstantCovariance {
 public:
  InstantCovariance(const Basis& basis, ConstRealView covariance, const Probe& probe,
                    const Resources& resources)
      : comm_(basis.layout().comm()),
        own_(basis.layout().own_rows()),
        probe_(probe),
        resources_(resources),
        vectors_(basis.patterns->vectors),
        root_(covariance.rows, covariance.rows),
        variance_(own_.size() / probe.variables, probe.size() * probe.size()),
        removed_(variance_) {
    const Patterns& patterns = *basis.patterns;
    const linalg::Eigen eigen = shared_eigen(comm_, covariance);
    for (Index i = 0; i < std::ssize(root_.values()); ++i)
      root_.values()[i] =
          eigen.vectors[i] * std::sqrt(std::max(eigen.values[i % root_.cols()], 0.0));
    left_ = linalg::product(root_, Op::plain, root_, Op::adjoint);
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
    const Index count = root_.cols();
    RealMatrix seen(count + std::ssize(rows), std::ssize(rows));
    for (Index j = 0; j < seen.cols(); ++j) {
      if (!own_.contains(rows[j])) continue;
      for (Index i = 0; i < count; ++i) seen(i, j) = vectors_(rows[j] - own_.begin, i);
      seen(count + j, j) = std::sqrt(noise_[rows[j] - own_.begin]);
    }
    comm_.sum_each(seen.values());
    const RealView top = seen.view().top(count);
    copy(linalg::product(root_, Op::adjoint, top, Op::plain), top);
    linalg::orthonormalise_columns(seen.view());
    const RealMatrix g = linalg::product(top.col_block({seen.cols() - probe_.size(), seen.cols()}),
                                         Op::adjoint, root_, Op::adjoint);
    RealMatrix pull = linalg::product(g, Op::plain, left_, Op::plain);
    linalg::multiply_add(-1, linalg::product(g, Op::plain, g, Op::adjoint), Op::plain, g, Op::plain,
                         2 * sign, pull.view());
    linalg::multiply_add(-sign, g, Op::adjoint, g, Op::plain, 1, left_.view());
    for (Index j = 0; j < g.rows(); ++j) {
      append(steps_, g.view().row(j));
      append(steps_, pull.view().row(j));
      signs_.push_back(sign);
    }
    largest_ = std::max(largest_, linalg::squared_norm(left_.values()));
  }

  [[nodiscard]] std::vector<double> gains() {
    // The terms keep twelve digits, and a tie has nine.
    constexpr double shrunk = 1e-4;
    const double now = linalg::squared_norm(left_.values());
    const bool afresh = !std::exchange(started_, true) || now < shrunk * largest_;
    if (afresh) largest_ = now;
    std::vector<double> gains(own_.size());
    constexpr Index block = 256;
    const Range places{0, variance_.rows()};
    comm_.agree([&] {
      for_each_item(ceil_div(places.end, block), resources_, [&](Index b) {
        const Range some = within(places, {b * block, (b + 1) * block});
        afresh ? start(some) : update(some);
        set_gains(some, gains);
      });
    });
    steps_.clear();
    signs_.clear();
    return gains;
  }

 private:
  [[nodiscard]] ConstRealView rows_of(Range places) const {
    return vectors_.row_block({places.begin * probe_.variables, places.end * probe_.variables});
  }

  /// Calls `visit` with both terms of each pair of channels at some places, and with the two rows
  /// among those of the places.
  void for_each_pair(Range places, const auto& visit) {
    const Index size = probe_.size();
    for (Index i = 0; i < places.size(); ++i) {
      for (Index a = 0; a < size; ++a) {
        for (Index b = 0; b < size; ++b)
          visit(variance_(places.begin + i, a * size + b), removed_(places.begin + i, a * size + b),
                probe_.row(i, a), probe_.row(i, b));
      }
    }
  }

  void start(Range places) {
    const ConstRealView rows = rows_of(places);
    const RealMatrix mixed = linalg::product(rows, Op::plain, left_, Op::plain);
    for_each_pair(places, [&](double& variance, double& removed, Index a, Index b) {
      // std::transform_reduce is free to keep several sums, so no addition waits for the last.
      const std::span<const double> own = mixed.view().row(a);
      variance = std::transform_reduce(own.begin(), own.end(), &rows(b, 0), 0.0);
      removed = std::transform_reduce(own.begin(), own.end(), &mixed(b, 0), 0.0);
    });
  }

  void update(Range places) {
    const ConstRealView steps{steps_.data(), 2 * std::ssize(signs_), root_.cols(), root_.cols()};
    const RealMatrix along = linalg::product(rows_of(places), Op::plain, steps, Op::adjoint);
    for_each_pair(places, [&](double& variance, double& removed, Index a, Index b) {
      for (Index j = 0; j < along.cols(); j += 2) {
        variance -= signs_[j / 2] * along(a, j) * along(b, j);
        removed -= (along(a, j) * along(b, j + 1) + along(a, j + 1) * along(b, j)) / 2;
      }
    });
  }

  void set_gains(Range places, std::span<double> gains) const {
    Matrix variance(probe_.size(), probe_.size());
    Matrix removed = variance;
    for (Index place = places.begin; place < places.end; ++place) {
      std::ranges::copy(variance_.view().row(place), variance.values().begin());
      std::ranges::copy(removed_.view().row(place), removed.values().begin());
      for (Index a = 0; a < probe_.size(); ++a)
        variance(a, a) = std::max(variance(a, a).real(), 0.0) + noise_[probe_.row(place, a)];
      gains[place * probe_.variables] = joint_gain(variance.view(), removed.view());
    }
  }

  const Communicator& comm_;
  Range own_;
  const Probe& probe_;
  const Resources& resources_;
  ConstRealView vectors_;      ///< U
  RealMatrix root_;            ///< of C before any reading
  RealMatrix left_;            ///< C
  RealMatrix variance_;        ///< u C u^T at each place, for each pair of its channels
  RealMatrix removed_;         ///< u C C u^T
  std::vector<double> noise_;  ///< the variance of each own row that no pattern has
  /// For each change that the terms lack: g, and 2 sign C g - g g^T g.
  std::vector<double> steps_;
  std::vector<double> signs_;
  double largest_ = 0;  ///< the squared norm of C, since the terms started
  bool started_ = false;
};

}  // namespace

void place_with_exchanges(const Basis& basis, ConstRealView covariance, Placement& placement,
                          const Resources& resources) {
  // On the traffic data of docs/methods.md, exchanges lower the error by up to 7 %.
  constexpr int most_rounds = 3;
  const Layout& layout = basis.layout();
  InstantCovariance state(basis, covariance, placement.probe(), resources);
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
