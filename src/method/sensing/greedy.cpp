#include <cmath>
#include <memory>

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
      removed_[rows.begin + i] = linalg::squared_norm(times_covariance.row(i));
      variance_[rows.begin + i] =
          (1 + variance_margin) * linalg::squared_norm(times_factor.row(i)) +
          noise_(rows.begin + i);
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

class GreedySlice {
 public:
  /// Its rows are those of `vectors` that are `listed`.
  GreedySlice(ConstView vectors, std::span<const Index> listed, Matrix factor, RowNoise noise,
              const Probe& probe)
      : vectors_(vectors.left(factor.rows())),
        listed_(listed),
        factor_(std::move(factor)),
        noise_(noise),
        probe_(probe),
        step_(factor_.rows(), 2 * probe.size()) {
    if (factor_.cols() > factor_.rows()) {
      linalg::RowCompressor square(unlimited, factor_.rows());
      square.merge(linalg::adjoint(factor_));
      factor_ = linalg::adjoint(square.factor());
    }
  }

  [[nodiscard]] double remaining() const { return linalg::squared_norm(factor_.values()); }

  /// Decides what add_gains will do. A slice that hardly matters now is left behind.
  void prepare(double negligible) {
    constexpr double shrunk = 1e-4;
    const double now = remaining();
    const bool was_current = active_;
    active_ = now > negligible;
    afresh_ = !was_current || now < shrunk * at_start_;
    if (!active_ || !afresh_) return;
    at_start_ = now;
    if (has_axes()) find_axes();
    if (terms_) return;
    if (probe_.variables == 1) {
      terms_ = std::make_unique<ScalarTerms>(std::ssize(listed_), noise_);
    } else {
      terms_ = std::make_unique<MatrixTerms>(std::ssize(listed_), noise_, probe_);
    }
  }

  void add_gains(Range rows, double weight, std::span<double> gains) {
    if (!active_) return;
    const bool all = std::ssize(listed_) == vectors_.rows;
    const Matrix gathered =
        all ? Matrix() : linalg::select_rows(vectors_, listed_.subspan(rows.begin, rows.size()));
    const auto times = [&](const Matrix& right) {
      Matrix product(rows.size(), right.cols());
      linalg::multiply_tall(all ? vectors_.row_block(rows) : gathered.view(), right,
                            product.view());
      return product;
    };
    if (afresh_) {
      const Matrix times_factor = times(has_axes() ? axes_ : factor_);
      Matrix times_covariance =
          has_axes() ? times_factor : linalg::product_adjoint(times_factor, factor_);
      for (Index i = 0; has_axes() && i < rows.size(); ++i) {
        for (Index j = 0; j < axes_.cols(); ++j) times_covariance(i, j) *= lengths_[j];
      }
      terms_->start(rows, times_covariance, times_factor);
    } else {
      terms_->update(rows, times(step_));
    }
    terms_->add_gains(rows, weight, gains);
  }

  /// Conditions on a reading of one channel, whose row of U is `sensor`.
  void observe(ConstView sensor, Index channel, double share, double measured_noise) {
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
  /// With few rows, a second product is cheaper than an SVD.
  [[nodiscard]] bool has_axes() const { return std::ssize(listed_) > 32 * factor_.rows(); }

  /// With T = V S Z^H, one product U V S gives both terms. Axes whose variance is a millionth of
  /// the margin are left out.
  void find_axes() {
    linalg::Svd factors = linalg::svd(factor_);
    lengths_ = std::move(factors.values);
    const double shortest = std::sqrt(1e-6 * variance_margin) * lengths_.front();
    axes_ = Matrix(factors.u.view().left(linalg::count_above(lengths_, shortest)));
    for (Index j = 0; j < axes_.cols(); ++j)
      linalg::scale(axes_.view().col_block({j, j + 1}), lengths_[j]);
  }

  ConstView vectors_;
  std::span<const Index> listed_;
  Matrix factor_;
  RowNoise noise_;
  const Probe& probe_;
  Matrix axes_;
  std::vector<double> lengths_;
  Matrix step_;
  std::unique_ptr<GainTerms> terms_;
  double at_start_ = 0;
  bool active_ = false;
  bool afresh_ = true;
};

}  // namespace

void place_greedily(const Basis& basis, std::vector<Matrix> factors, std::span<const double> own,
                    Placement& placement, const Resources& resources, Index most_places) {
  const Layout& layout = basis.layout();
  const Index count = std::ssize(factors);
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
    slices.emplace_back(basis.svd.vectors.slice(k), listed, std::move(factors[k]),
                        RowNoise{own[k], measured, shares}, probe);
  }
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
      const std::vector<double> found = sum_gains(
          basis, resources,
          [&](Index k, Range rows, std::span<double> sum) {
            slices[k].add_gains(rows, layout.multiplicity(k), sum);
          },
          std::ssize(listed));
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
  std::vector<Matrix> factors;
  std::vector<double> own;
  for (SliceMoments& slice : moments_of(basis, options.modes, sampler == Sampler::greedy_centred)) {
    factors.push_back(std::move(slice.deviations));
    own.push_back((std::pow(doubt * slice.spread, 2) + slice.tail) / to_double(basis.shape.space));
  }
  place_greedily(basis, std::move(factors), own, placement, resources, most_places);
  return placement.sensors();
}

}  // namespace tqdeim
