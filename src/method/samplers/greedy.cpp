#include <cmath>

#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "linalg/tall.hpp"
#include "method/samplers/placement.hpp"

// With P = T T^H, a sensor at row u of U removes |u P|^2 / (u P u^H + noise) of a slice's expected
// squared error, and leaves P - g g^H for some vector g. Updating both terms for each row costs one
// pass over U. Updates lose digits, so a slice starts afresh whenever P has shrunk by much.
namespace tqdeim {
namespace {

using linalg::Op;

class GreedySlice {
 public:
  GreedySlice(ConstView vectors, Matrix factor, double noise)
      : vectors_(vectors.left(factor.rows())), factor_(std::move(factor)), noise_(noise) {
    if (factor_.cols() > factor_.rows()) {
      factor_ = linalg::adjoint(linalg::qr(linalg::adjoint(factor_), linalg::Extent::thin).r);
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
    covariance_ = linalg::product_adjoint(factor_, factor_);
    removed_.resize(vectors_.rows);
    variance_.resize(vectors_.rows);
  }

  void add_gains(Range rows, double weight, std::span<double> gains) {
    if (!active_) return;
    if (afresh_) {
      start(rows);
    } else {
      update(rows);
    }
    for (Index i = rows.begin; i < rows.end; ++i) {
      gains[i - rows.begin] += weight * std::max(removed_[i], 0.0) / variance_[i];
    }
  }

  /// Conditions on a reading at the row `sensor` of U.
  void observe(ConstView sensor) {
    const Matrix seen = linalg::product(sensor.left(factor_.rows()), factor_);
    const double variance = linalg::squared_norm(seen.values()) + noise_;
    step_ = Matrix(factor_.rows(), 2);
    if (variance == 0) return;
    Matrix g = linalg::product_adjoint(factor_, seen);
    linalg::scale(g.view(), 1 / std::sqrt(variance));
    const Matrix pg = linalg::product(factor_, linalg::adjoint_product(factor_, g));
    const double length = linalg::squared_norm(g.values());
    for (Index j = 0; j < g.rows(); ++j) {
      step_(j, 0) = g(j, 0);
      step_(j, 1) = 2.0 * pg(j, 0) - length * g(j, 0);
    }
    // Potter's square-root update, which keeps P positive.
    linalg::multiply_add(-1 / (std::sqrt(variance) + std::sqrt(noise_)), g, Op::plain, seen,
                         Op::plain, 1, factor_.view());
  }

 private:
  void start(Range rows) {
    // Keeps rounding errors from making a row look useful that the sensors already determine.
    constexpr double margin = 1 + 1e-9;
    Matrix product(rows.size(), vectors_.cols);
    linalg::multiply_tall(vectors_.row_block(rows), covariance_, product.view());
    for (Index i = 0; i < rows.size(); ++i)
      removed_[rows.begin + i] = linalg::squared_norm(product.view().row(i));
    const MatrixView roots = product.view().left(factor_.cols());
    linalg::multiply_tall(vectors_.row_block(rows), factor_, roots);
    for (Index i = 0; i < rows.size(); ++i) {
      variance_[rows.begin + i] = margin * linalg::squared_norm(roots.row(i)) + noise_;
    }
  }

  void update(Range rows) {
    Matrix product(rows.size(), 2);
    linalg::multiply_tall(vectors_.row_block(rows), step_, product.view());
    for (Index i = 0; i < rows.size(); ++i) {
      const Complex along = product(i, 0);
      removed_[rows.begin + i] -=
          along.real() * product(i, 1).real() + along.imag() * product(i, 1).imag();
      variance_[rows.begin + i] = std::max(variance_[rows.begin + i] - std::norm(along), noise_);
    }
  }

  ConstView vectors_;
  Matrix factor_;
  double noise_;
  Matrix covariance_;
  Matrix step_;
  std::vector<double> removed_;
  std::vector<double> variance_;
  double at_start_ = 0;
  bool active_ = false;
  bool afresh_ = true;
};

}  // namespace

void place_greedily(const Basis& basis, std::vector<Matrix> factors, std::span<const double> noise,
                    Placement& placement, const Resources& resources) {
  const Layout& layout = basis.layout();
  const Index count = std::ssize(factors);
  std::vector<GreedySlice> slices;
  for (Index k = 0; k < count; ++k) {
    slices.emplace_back(basis.svd.vectors.slice(k), std::move(factors[k]), noise[k]);
  }
  while (!placement.complete()) {
    std::vector<double> gains;
    if (!placement.next_is_kept()) {
      double remaining = 0;
      for (const GreedySlice& slice : slices) remaining += slice.remaining();
      // All the slices that are left behind hold less than a thousandth of the error.
      const double negligible =
          1e-3 * layout.across().sum(remaining) / to_double(layout.frequencies().count());
      for_each_item(count, resources, [&](Index k) { slices[k].prepare(negligible); });
      gains = sum_gains(layout, resources, [&](Index k, Range rows, std::span<double> sum) {
        slices[k].add_gains(rows, layout.multiplicity(k), sum);
      });
    }
    const Index place = placement.choose(layout.along(), gains, layout.rows().begin, -1);
    const std::vector<Matrix> seen = basis.svd.vectors.gather_rows({&place, 1});
    for_each_item(count, resources, [&](Index k) { slices[k].observe(seen[k]); });
  }
}

}  // namespace tqdeim
