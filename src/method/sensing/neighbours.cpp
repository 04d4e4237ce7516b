#include "method/sensing/neighbours.hpp"

#include <array>
#include <cmath>

#include "core/lists.hpp"
#include "core/threads.hpp"
#include "instants/network_map.hpp"
#include "linalg/real.hpp"
#include "method/basis/instant_folds.hpp"

// Each of some held-out instants gets the mean state of the three others whose last 16 readings are
// nearest to its own. On the Kuramoto-Sivashinsky equation the error of that ranks pairs of sensors
// much as trained networks do, at a thousandth of the cost. It is all in double precision, so the
// number of ranks does not change the sensors.
namespace tqdeim {
namespace {

class Neighbours {
 public:
  Neighbours(const Basis& basis, States states, Probe probe)
      : basis_(basis), comm_(basis.layout().comm()), probe_(std::move(probe)) {
    const Fold fold = folds_of_instants(basis, states.steps, 4)[0];
    std::vector<Index> chosen = thinned(fold.kept, 12'288);
    known_ = std::ssize(chosen);
    append(chosen, thinned(fold.held, 2048));
    amounts_ = RealMatrix(std::ssize(chosen), states.amounts.cols);
    for (Index i = 0; i < amounts_.rows(); ++i) {
      steps_.push_back(states.steps[chosen[i]]);
      std::ranges::copy(states.amounts.row(chosen[i]), &amounts_(i, 0));
    }
  }

  [[nodiscard]] bool has_enough() const { return known_ >= 256 && amounts_.rows() > known_; }

  /// Instants x the recent readings of these places. Collective.
  [[nodiscard]] RealMatrix readings_at(std::span<const Index> places) const {
    using Lags = NetworkInputs;
    const Index parts = basis_.shape.complex ? 2 : 1;
    const Index bins = Lags::bins_of(std::clamp<Index>(basis_.shape.times / 2, 1, 16));
    const std::vector<Index> rows = probe_.rows_of(places);
    RealMatrix all(amounts_.rows(), std::ssize(rows) * parts * bins);
    for (Index r = 0; r < std::ssize(rows); ++r) {
      std::vector<double> series = read_rows(comm_, *basis_.data, std::span(rows).subspan(r, 1));
      const double noise = std::sqrt(spectral_noise(basis_, probe_, rows[r]) /
                                     to_double(basis_.shape.times * parts));
      for (Index i = 0; double& value : series) {
        value = value / basis_.unit + (noise > 0 ? noise * random_normal(rows[r], i++) : 0);
      }
      const double spread = std::sqrt(linalg::squared_norm(series) / to_double(std::ssize(series)));
      for (Index i = 0; spread > 0 && i < all.rows(); ++i) {
        const Index time = steps_[i] % basis_.shape.times;
        for (Index j = 0; j < parts * bins; ++j) {
          const Range lags{Lags::first_lag(j / parts), Lags::first_lag(j / parts + 1)};
          double sum = 0;
          for (Index lag = lags.begin; lag < std::min(lags.end, time + 1); ++lag)
            sum += series[(steps_[i] - lag) * parts + j % parts];
          all(i, r * parts * bins + j) = sum / (spread * to_double(lags.size()));
        }
      }
    }
    return all;
  }

  /// The mean norm of the errors of the held-out states, from the readings of both.
  [[nodiscard]] double error(const RealMatrix& some, const RealMatrix& more) const {
    using linalg::Op;
    const std::array both{some.view(), more.view()};
    std::vector<double> lengths(known_);
    for (Index j = 0; j < known_; ++j)
      lengths[j] = linalg::squared_norm(both[0].row(j)) + linalg::squared_norm(both[1].row(j));
    std::vector<Nearest> nearest(amounts_.rows() - known_);
    RealMatrix distances(256, 256);
    for_each_piece({known_, amounts_.rows()}, distances.rows(), [&](Range held) {
      for_each_piece({0, known_}, distances.cols(), [&](Range others) {
        const RealView block = distances.view().top(held.size()).left(others.size());
        for (Index i = 0; i < block.rows; ++i)
          std::copy_n(&lengths[others.begin], block.cols, &block(i, 0));
        for (const ConstRealView each : both)
          linalg::multiply_add(-2, each.row_block(held), Op::plain, each.row_block(others),
                               Op::adjoint, 1, block);
        for (Index i = 0; i < block.rows; ++i)
          nearest[held.begin - known_ + i].offer(block.row(i), others.begin);
      });
    });
    RealMatrix guesses(std::ssize(nearest), amounts_.cols());
    for (Index i = 0; i < guesses.rows(); ++i) {
      for (const auto& [distance, other] : nearest[i].found) {
        for (Index j = 0; j < guesses.cols(); ++j) guesses(i, j) += amounts_(other, j) / 3;
      }
    }
    return error_of(std::move(guesses));
  }

  /// The same of a linear map.
  [[nodiscard]] double linear_error(const RealMatrix& readings) const {
    using linalg::Op;
    const ConstRealView known = readings.view().top(known_);
    RealMatrix root(known.cols, known.cols);
    linalg::add_gram(known, root.view());
    for (Index i = 0; i < root.rows(); ++i) root(i, i) += 1e-6 * to_double(known_);
    if (!linalg::cholesky(root.view())) return 0;
    RealMatrix map = linalg::product(known, Op::adjoint, amounts_.view().top(known_), Op::plain);
    linalg::solve_factored(root, map.view());
    return error_of(linalg::product(readings.view().row_block({known_, readings.rows()}), Op::plain,
                                    map, Op::plain));
  }

 private:
  struct Nearest {
    std::array<std::pair<double, Index>, 3> found{{{HUGE_VAL, 0}, {HUGE_VAL, 0}, {HUGE_VAL, 0}}};

    /// Of instants with equal readings, rounding must not choose.
    void offer(std::span<const double> distances, Index first) {
      double limit = found.back().first - 1e-9;
      for (std::size_t j = 0; j < distances.size(); ++j) {
        if (distances[j] >= limit) continue;
        found.back() = {distances[j], first + static_cast<Index>(j)};
        for (std::size_t k = 2; k > 0 && found.at(k).first < found.at(k - 1).first - 1e-9; --k)
          std::swap(found.at(k), found.at(k - 1));
        limit = found.back().first - 1e-9;
      }
    }
  };

  [[nodiscard]] double error_of(RealMatrix guesses) const {
    double sum = 0;
    for (Index i = 0; i < guesses.rows(); ++i) {
      for (Index j = 0; j < guesses.cols(); ++j) guesses(i, j) -= amounts_(known_ + i, j);
      sum += std::sqrt(linalg::squared_norm(guesses.view().row(i)));
    }
    return sum / to_double(guesses.rows());
  }

  const Basis& basis_;
  const Communicator& comm_;
  Probe probe_;
  std::vector<Index> steps_;  ///< the known ones, and then those that are held out
  Index known_ = 0;
  RealMatrix amounts_;
};

/// Up to `count` places that could take a sensor, each drawn as often as its variation says.
/// Collective.
std::vector<Index> draw_places(const Basis& basis, const Placement& placement, Index count,
                               Index seed) {
  const Communicator& comm = basis.layout().comm();
  const Patterns& patterns = *basis.patterns;
  const Probe& probe = placement.probe();
  const Index first = basis.layout().own_rows().begin / probe.variables;
  std::vector<double> totals{0};
  for (Index place = 0; place < patterns.vectors.rows() / probe.variables; ++place) {
    double squares = 0;
    for (Index c = 0; c < probe.size() && placement.admits(first + place); ++c) {
      for (Index j = 0; j < patterns.count(); ++j)
        squares += std::norm(patterns.vectors(probe.row(place, c), j) * patterns.values[j]);
    }
    totals.push_back(totals.back() + std::sqrt(squares));
  }
  std::vector<double> starts(comm.size() + 1);
  starts[comm.rank() + 1] = totals.back();
  comm.sum_each(starts);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Index> places(count, -1);
  for (Index i = 0; i < count; ++i) {
    const double at =
        (to_double(i) + (1 + random_uniform(seed, i)) / 2) / to_double(count) * starts.back() -
        starts[comm.rank()];
    if (at >= 0 && at < totals.back())
      places[i] = first + (std::ranges::upper_bound(totals, at) - totals.begin()) - 1;
  }
  comm.max_each(places);
  std::erase(places, -1);
  return distinct(std::move(places));
}

/// Withdraws the oldest sensor, and adds the best of it and of so many others. Collective.
void move_oldest(const Basis& basis, const Neighbours& neighbours, Index count, Index seed,
                 Placement& placement, const Resources& resources) {
  const Communicator& comm = basis.layout().comm();
  const Index before = placement.withdraw_oldest();
  std::vector<Index> places = draw_places(basis, placement, count, seed);
  std::erase(places, before);
  places.push_back(before);
  const RealMatrix others = neighbours.readings_at(placement.places());
  std::vector<double> errors(places.size());
  // Each takes a megabyte or so, and the fit has room for more than eight.
  const Index at_once = comm.min(std::min<Index>(resources.threads, 8));
  for_each_piece({0, std::ssize(places)}, at_once * comm.size(), [&](Range wave) {
    const Range own = within(wave, even_share(wave.size(), comm.size(), comm.rank()));
    std::vector<RealMatrix> readings;
    for (Index i = wave.begin; i < wave.end; ++i) {
      RealMatrix more = neighbours.readings_at(std::span(places).subspan(i, 1));
      if (own.contains(i)) readings.push_back(std::move(more));
    }
    comm.agree([&] {
      for_each_item(own.size(), resources, [&](Index i) {
        errors[own.begin + i] = neighbours.error(others, readings[i]);
      });
    });
  });
  comm.sum_each(errors);
  // A move must gain more than rounding.
  errors.back() *= 0.999;
  const double without =
      std::max(neighbours.error(others, {others.rows(), 0}), 1.001 * errors.back());
  const Range own = basis.layout().own_rows();
  std::vector<double> gains(own.size(), -1);
  for (std::size_t i = 0; i < places.size(); ++i) {
    const Index row = places[i] * placement.probe().variables;
    if (own.contains(row)) gains[row - own.begin] = std::max(without - errors[i], 0.0);
  }
  placement.choose(comm, gains, own.begin, -0.5);
  placement.report(basis, resources);
}

}  // namespace

void move_to_tell_states_apart(const Basis& basis, States states, Placement& placement,
                               const Resources& resources) {
  // With more readings than this, all instants are far from each other.
  constexpr Index most_channels = 8;
  const Index movable = placement.movable();
  if (movable < 1 || std::ssize(placement.rows()) > most_channels || std::ssize(states.steps) < 512)
    return;
  const Neighbours neighbours(basis, states, placement.probe());
  if (!neighbours.has_enough()) return;
  const RealMatrix readings = neighbours.readings_at(placement.places());
  if (basis.layout().comm().any(neighbours.error(readings, {readings.rows(), 0}) >
                                0.9 * neighbours.linear_error(readings)))
    return;
  const Index moves = movable * (movable == 1 ? 1 : movable == 2 ? 3 : 2);
  for (Index move = 0; move < moves; ++move)
    move_oldest(basis, neighbours, std::min<Index>(320 / moves, 96), move, placement, resources);
}

}  // namespace tqdeim
