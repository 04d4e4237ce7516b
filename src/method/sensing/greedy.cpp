#include <cmath>
#include <memory>
#include <optional>

#include "core/lists.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "linalg/tall.hpp"
#include "method/basis/moments.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/sensing/placement.hpp"

// With P = T T^H, a sensor at row u of U removes |u P|^2 / (u P u^H + noise) of a slice's expected
// squared error, and leaves P - g g^H for some vector g. Updating both terms for each row costs one
// pass over U. Updates lose digits, so a slice starts afresh whenever P has shrunk by much.
namespace tqdeim {
namespace {

using linalg::Op;

/// Keeps rounding errors from making a row look useful that the sensors already determine.
constexpr double variance_margin = 1e-9;

/// Both terms for each listed place in one slice. Calls on different rows may overlap.
class GainTerms {
 public:
  virtual ~GainTerms() = default;
  /// From U P and U T, or either times a unitary matrix.
  virtual void start(Range rows, ConstView times_covariance, ConstView times_factor) = 0;
  /// From one matrix that gives both, when its columns are scaled by the roots of the real and of
  /// the imaginary parts of `weights`.
  virtual void start_weighted(Range rows, ConstView both, ConstView weights) {
    Matrix times_covariance(both);
    Matrix times_factor(both);
    for (Index j = 0; j < both.cols; ++j) {
      linalg::scale(times_covariance.view().col_block({j, j + 1}), std::sqrt(weights(j, 0).real()));
      linalg::scale(times_factor.view().col_block({j, j + 1}), std::sqrt(weights(j, 0).imag()));
    }
    start(rows, times_covariance, times_factor);
  }
  /// Has the processor load the terms of these rows, while their products are formed.
  virtual void fetch(Range /*rows*/) const {}
  /// From U g and U (2 P g - |g|^2 g), each with a column for every channel of the last sensor.
  virtual void update(Range rows, ConstView steps) = 0;
  virtual void add_gains(Range rows, double weight, std::span<double> gains) const = 0;
};

/// The noise of a reading at each listed row, in one slice.
struct RowNoise {
  double own = 0;
  std::span<const double> measured;  ///< or empty
  std::span<const double> shares;    ///< of `own`, or empty

  double operator()(Index row) const {
    return (shares.empty() ? own : own * shares[row]) + (measured.empty() ? 0 : measured[row]);
  }
};

/// For one variable, where they are numbers.
class ScalarTerms final : public GainTerms {
 public:
  ScalarTerms(Index rows, RowNoise noise) : removed_(rows), variance_(rows), noise_(noise) {}

  void start(Range rows, ConstView times_covariance, ConstView times_factor) override {
    for (Index i = 0; i < rows.size(); ++i) {
      set(rows.begin + i, linalg::squared_norm(times_covariance.row(i)),
          linalg::squared_norm(times_factor.row(i)));
    }
  }

  void start_weighted(Range rows, ConstView both, ConstView weights) override {
    Matrix sums(rows.size(), 1);
    linalg::multiply_squares(both, weights, sums.view());
    for (Index i = 0; i < rows.size(); ++i)
      set(rows.begin + i, sums(i, 0).real(), sums(i, 0).imag());
  }

  void fetch(Range rows) const override {
    for (Index row = rows.begin; row < rows.end; row += 8) {
      __builtin_prefetch(&removed_[row], 1, 2);
      __builtin_prefetch(&variance_[row], 1, 2);
    }
  }

  void update(Range rows, ConstView steps) override {
    for (Index i = 0; i < rows.size(); ++i) {
      const Complex along = steps(i, 0);
      const Index row = rows.begin + i;
      removed_[row] -= along.real() * steps(i, 1).real() + along.imag() * steps(i, 1).imag();
      variance_[row] = std::max(variance_[row] - std::norm(along), noise_(row));
    }
  }

  void add_gains(Range rows, double weight, std::span<double> gains) const override {
    for (Index i = rows.begin; i < rows.end; ++i)
      gains[i - rows.begin] += weight * std::max(removed_[i], 0.0) / variance_[i];
  }

 private:
  void set(Index row, double removed, double variance) {
    removed_[row] = removed;
    variance_[row] = (1 + variance_margin) * variance + noise_(row);
  }

  std::vector<double> removed_;
  std::vector<double> variance_;
  RowNoise noise_;
};

/// For several, where they are matrices over the channels of a place.
class MatrixTerms final : public GainTerms {
 public:
  MatrixTerms(Index rows, RowNoise noise, const Probe& probe)
      : removed_(rows, probe), variance_(rows, probe), noise_(noise), probe_(probe) {}

  void start(Range rows, ConstView times_covariance, ConstView times_factor) override {
    removed_.clear(rows);
    variance_.clear(rows);
    removed_.add_products(rows, times_covariance, times_covariance, 1);
    variance_.add_products(rows, times_factor, times_factor, 1);
    for (Index place = rows.begin / probe_.variables; place < rows.end / probe_.variables;
         ++place) {
      for (Index j = 0; j < probe_.size(); ++j) variance_.of(place)(j, j) *= 1 + variance_margin;
    }
  }

  void update(Range rows, ConstView steps) override {
    const ConstView along = steps.left(probe_.size());
    removed_.add_products(rows, along, steps.col_block({probe_.size(), steps.cols}), -1);
    variance_.add_products(rows, along, along, -1);
  }

  void add_gains(Range rows, double weight, std::span<double> gains) const override {
    Matrix variance(probe_.size(), probe_.size());
    Matrix removed = variance;
    for (Index row = rows.begin; row < rows.end; row += probe_.variables) {
      const Index place = row / probe_.variables;
      copy(variance_.of(place), variance.view());
      copy(removed_.of(place), removed.view());
      for (Index j = 0; j < probe_.size(); ++j)
        variance(j, j) = std::max(variance(j, j).real(), 0.0) + noise_(probe_.row(place, j));
      gains[row - rows.begin] += weight * joint_gain(variance.view(), removed.view());
    }
  }

 private:
  PlaceMatrices removed_;
  PlaceMatrices variance_;
  RowNoise noise_;
  const Probe& probe_;
};

/// Memory that the slices of a block of rows use in turn. Clearing a new matrix for each would take
/// a tenth as long as filling it.
struct Room {
  std::vector<Complex> for_rows;
  std::vector<Complex> for_product;
};

/// With whatever values were there.
MatrixView matrix_in(std::vector<Complex>& space, Index rows, Index cols) {
  if (std::ssize(space) < rows * cols) space.resize(rows * cols);
  return {space.data(), rows, cols, cols};
}

class GreedySlice {
 public:
  /// Its rows are those of `vectors` that are `listed`. T is `factor`, and P + g g^H is diagonal
  /// for g = `mean`.
  GreedySlice(ConstView vectors, std::span<const Index> listed, Matrix factor, Matrix mean,
              RowNoise noise, const Probe& probe)
      : vectors_(vectors.left(factor.rows())),
        listed_(listed),
        factor_(std::move(factor)),
        mean_(std::move(mean)),
        noise_(noise),
        probe_(probe),
        step_(factor_.rows(), 2 * probe.size()) {
    if (factor_.cols() > factor_.rows()) {
      linalg::RowCompressor square(unlimited, factor_.rows());
      square.merge(linalg::adjoint(factor_));
      factor_ = linalg::adjoint(square.factor());
    }
  }

  /// Copies the listed rows, since a pass over them is then three times as fast.
  void gather() {
    gathered_ = linalg::select_rows(vectors_, listed_);
    vectors_ = gathered_;
  }

  [[nodiscard]] double remaining() const { return linalg::squared_norm(factor_.values()); }

  /// Decides what add_gains will do. A slice that hardly matters now is left behind.
  void prepare(double negligible) {
    constexpr double shrunk = 1e-4;
    // Taking a larger mean off would cost more than a digit.
    constexpr double largest_mean = 10;
    const double now = remaining();
    if (!(now > negligible)) {
      pass_ = Pass::none;
      return;
    }
    if (pass_ != Pass::none && now >= shrunk * at_start_) {
      pass_ = Pass::update;
      return;
    }
    at_start_ = now;
    // With few rows, a second product is cheaper than an SVD.
    pass_ = Pass::factor;
    if (mean_ && linalg::squared_norm(mean_->values()) <= largest_mean * now) {
      prepare_diagonal();
    } else if (std::ssize(listed_) > 32 * factor_.rows()) {
      prepare_axes();
    }
    if (terms_) return;
    if (probe_.variables == 1) {
      terms_ = std::make_unique<ScalarTerms>(std::ssize(listed_), noise_);
    } else {
      terms_ = std::make_unique<MatrixTerms>(std::ssize(listed_), noise_, probe_);
    }
  }

  void add_gains(Range rows, double weight, std::span<double> gains, Room& room) {
    if (pass_ == Pass::none) return;
    terms_->fetch(rows);
    const ConstView block = listed_rows(rows, room);
    const auto times = [&](const Matrix& right) {
      const MatrixView product = matrix_in(room.for_product, block.rows, right.cols());
      linalg::multiply_tall(block, right, product);
      return product;
    };
    if (pass_ == Pass::update) {
      terms_->update(rows, times(step_));
    } else if (pass_ == Pass::diagonal) {
      const MatrixView both = matrix_in(room.for_product, block.rows, block.cols + 1);
      const MatrixView along = both.col_block({block.cols, both.cols});
      linalg::multiply_tall(block, *mean_, along);
      linalg::subtract_outer(block, along, axes_, both.left(block.cols));
      terms_->start_weighted(rows, both, weights_);
    } else if (pass_ == Pass::axes) {
      terms_->start_weighted(rows, times(axes_), weights_);
    } else {
      const ConstView times_factor = times(factor_);
      terms_->start(rows, linalg::product_adjoint(times_factor, factor_), times_factor);
    }
    terms_->add_gains(rows, weight, gains);
  }

  /// Conditions on a reading of one channel, whose row of U is `sensor`.
  void observe(ConstView sensor, Index channel, double share, double measured_noise) {
    mean_.reset();
    const double noise = share * noise_.own + measured_noise;
    const Matrix seen = linalg::product(sensor.left(factor_.rows()), factor_);
    const double variance = linalg::squared_norm(seen.values()) + noise;
    Matrix g = linalg::product_adjoint(factor_, seen);
    linalg::scale(g.view(), variance == 0 ? 0 : 1 / std::sqrt(variance));
    const Matrix pg = linalg::product(factor_, linalg::adjoint_product(factor_, g));
    const double length = linalg::squared_norm(g.values());
    for (Index j = 0; j < g.rows(); ++j) {
      step_(j, channel) = g(j, 0);
      step_(j, probe_.size() + channel) = 2.0 * pg(j, 0) - length * g(j, 0);
    }
    if (variance == 0) return;
    // Potter's square-root update, which keeps P positive.
    linalg::multiply_add(-1 / (std::sqrt(variance) + std::sqrt(noise)), g, Op::plain, seen,
                         Op::plain, 1, factor_.view());
  }

 private:
  /// How the next pass over U gets the terms: all but `update` start them afresh.
  enum class Pass : std::uint8_t { none, update, diagonal, axes, factor };

  [[nodiscard]] ConstView listed_rows(Range rows, Room& room) const {
    if (std::ssize(listed_) == vectors_.rows) return vectors_.row_block(rows);
    const MatrixView gathered = matrix_in(room.for_rows, rows.size(), vectors_.cols);
    linalg::select_rows(vectors_, listed_.subspan(rows.begin, rows.size()), gathered);
    return gathered;
  }

  /// Before the first sensor, P = D - g g^H for a diagonal D. With y = u - (u g) g^H D^-1,
  ///
  ///   u P = y D,   u P u^H = y D y^H + (1 - g^H D^-1 g) |u g|^2,
  ///
  /// so no product with a square matrix is needed.
  void prepare_diagonal() {
    pass_ = Pass::diagonal;
    const Index count = factor_.rows();
    axes_ = Matrix(1, count);
    weights_ = Matrix(count + 1, 1);
    double rest = 1;
    for (Index j = 0; j < count; ++j) {
      const Complex mean = (*mean_)(j, 0);
      const double variance = linalg::squared_norm(factor_.view().row(j)) + std::norm(mean);
      if (variance == 0) continue;
      weights_(j, 0) = {variance * variance, variance};
      axes_(0, j) = std::conj(mean) / variance;
      rest -= std::norm(mean) / variance;
    }
    weights_(count, 0) = {0, std::max(rest, 0.0)};
  }

  /// With T = V S Z^H, one product U V gives both terms. Axes whose variance is a millionth of the
  /// margin are left out.
  void prepare_axes() {
    pass_ = Pass::axes;
    const linalg::Svd factors = linalg::svd(factor_);
    const double shortest = std::sqrt(1e-6 * variance_margin) * factors.values.front();
    axes_ = Matrix(factors.u.view().left(linalg::count_above(factors.values, shortest)));
    weights_ = Matrix(axes_.cols(), 1);
    for (Index j = 0; j < axes_.cols(); ++j) {
      const double variance = factors.values[j] * factors.values[j];
      weights_(j, 0) = {variance * variance, variance};
    }
  }

  ConstView vectors_;
  std::span<const Index> listed_;
  Matrix gathered_;
  Matrix factor_;
  std::optional<Matrix> mean_;  ///< until the first sensor
  RowNoise noise_;
  const Probe& probe_;
  Matrix axes_;  ///< V, or g^H D^-1
  Matrix weights_;
  Matrix step_;
  std::unique_ptr<GainTerms> terms_;
  double at_start_ = 0;
  Pass pass_ = Pass::none;
};

/// Each sensor where it removes the most expected error, given those before it. Slice k has the
/// covariance of `moments[k]`, and each of its rows a variance `own[k]` of its own. It looks at a
/// shortlist of `most_places`, where there is one. Collective.
void place_greedily(const Basis& basis, Moments moments, std::span<const double> own,
                    Placement& placement, const Resources& resources, Index most_places) {
  const Layout& layout = basis.layout();
  const Index count = std::ssize(moments);
  const Probe& probe = placement.probe();
  const std::vector<Index> listed = shortlist_of(basis, placement, most_places, resources)
                                        .value_or(indices_below(layout.rows().size()));
  const Scaling& scaling = basis.data->scaling();
  std::vector<double> measured;
  std::vector<double> shares;
  for (const Index offset : listed) {
    const Index row = layout.rows().begin + offset;
    if (!probe.levels.empty()) measured.push_back(spectral_noise(basis, probe, row));
    if (!scaling.weights().empty()) shares.push_back(std::norm(scaling.faintness(row)));
  }
  std::vector<GreedySlice> slices;
  for (Index k = 0; k < count; ++k) {
    // The deviations keep a doubtful share of the mean.
    linalg::scale(moments[k].mean.view(),
                  std::sqrt(1 - std::pow(doubt_of_mean(basis.shape.samples), 2)));
    slices.emplace_back(basis.svd.vectors.slice(k), listed, std::move(moments[k].deviations),
                        std::move(moments[k].mean), RowNoise{own[k], measured, shares}, probe);
  }
  const double gathered = to_double(count * std::ssize(listed) * basis.svd.vectors.cols());
  if (std::ssize(listed) < layout.rows().size() &&
      gathered * complex_bytes < basis.plan.spare(resources))
    for_each_item(count, resources, [&](Index k) { slices[k].gather(); });
  while (!placement.complete()) {
    placement.report(basis, resources);
    std::vector<double> gains;
    if (!placement.next_is_kept()) {
      double remaining = 0;
      for (const GreedySlice& slice : slices) remaining += slice.remaining();
      // All the slices that are left behind hold less than a thousandth of the error.
      const double negligible =
          1e-3 * layout.across().sum(remaining) / to_double(layout.frequencies().count());
      for_each_item(count, resources, [&](Index k) { slices[k].prepare(negligible); });
      std::vector<double> found(listed.size());
      const auto add_block = [&](Range rows) {
        Room room;
        for (Index k = 0; k < count; ++k) {
          slices[k].add_gains(rows, layout.multiplicity(k),
                              std::span(found).subspan(rows.begin, rows.size()), room);
        }
      };
      for_each_block(basis, resources, add_block, std::ssize(listed));
      layout.across().sum_each(found);
      gains.assign(layout.rows().size(), -1);
      for (std::size_t i = 0; i < listed.size(); ++i) gains[listed[i]] = found[i];
    }
    const Index place = placement.choose(layout.along(), gains, layout.rows().begin, -1);
    const std::vector<Index> rows = probe.rows_of({&place, 1});
    const std::vector<Matrix> seen = basis.svd.vectors.gather_rows(rows);
    for_each_item(count, resources, [&](Index k) {
      for (Index j = 0; j < probe.size(); ++j)
        slices[k].observe(seen[k].view().row_block({j, j + 1}), j,
                          std::norm(scaling.faintness(rows[j])),
                          spectral_noise(basis, probe, rows[j]));
    });
  }
}

}  // namespace

std::vector<Index> place_with_sampler(const Basis& basis, const FitOptions& options,
                                      const Probe& probe, Sampler sampler,
                                      const Resources& resources, std::vector<Message>& warnings,
                                      Index most_places) {
  const Index channels = probe.channels(options.sensors);
  Placement placement(basis, options, probe);
  if (sampler == Sampler::qr || sampler == Sampler::variance) {
    const Index modes = std::min(options.modes, channels);
    if (sampler == Sampler::qr) {
      place_by_pivoted_qr(basis, modes, placement, warnings);
    } else {
      place_by_variance(basis, options.modes, placement, resources);
    }
    place_for_conditioning(basis, modes, placement, resources);
    return placement.sensors();
  }
  // Once there are as many sensors as samples, exact readings would leave nothing to explain. So
  // each place then has 5 % of variation of its own; before, just enough to stay above rounding.
  const double doubt = channels + 1 >= basis.shape.samples ? 0.05 : 1e-10;
  Moments moments = moments_of(basis, options.modes, sampler == Sampler::greedy_centred);
  std::vector<double> own;
  for (const SliceMoments& slice : moments)
    own.push_back((std::pow(doubt * slice.spread, 2) + slice.tail) / to_double(basis.shape.space));
  place_greedily(basis, std::move(moments), own, placement, resources, most_places);
  return placement.sensors();
}

}  // namespace tqdeim
