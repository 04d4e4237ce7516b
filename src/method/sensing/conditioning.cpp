#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/basis/row_blocks.hpp"
#include "method/sensing/placement.hpp"

// With B the basis at the sensors and M = B^H B, a new row u lowers the trace of M^-1 by
// |u M^-1|^2 / (1 + u M^-1 u^H). That trace is about the square of the slice's amplification.
// Weighting each slice by it once more puts the worst ones first.
namespace tqdeim {
namespace {

/// The eigenvectors of M, and the reciprocals of its eigenvalues.
struct Conditioning {
  Matrix directions;
  std::vector<double> weakness;
  double trace = 0;
};

Conditioning conditioning_of(ConstView seen, double ridge) {
  linalg::Svd factors =
      linalg::svd(seen, seen.rows < seen.cols ? linalg::Extent::full : linalg::Extent::thin);
  factors.values.resize(seen.cols);
  Conditioning result{std::move(factors.v), {}};
  for (const double value : factors.values) {
    result.weakness.push_back(1 / (value * value + ridge));
    result.trace += result.weakness.back();
  }
  return result;
}

void add_gains(ConstView rows, const Conditioning& slice, double weight, std::span<double> gains) {
  const Matrix rotated = linalg::product(rows, slice.directions);
  for (Index i = 0; i < rows.rows; ++i) {
    double leverage = 0;
    double drop = 0;
    for (Index j = 0; j < rows.cols; ++j) {
      const double part = std::norm(rotated(i, j)) * slice.weakness[j];
      leverage += part;
      drop += part * slice.weakness[j];
    }
    gains[i] += weight * drop / (1 + leverage);
  }
}

/// The same for the rows R that one sensor reads: trace((I + R M^-1 R^H)^-1 R M^-2 R^H).
void add_joint_gains(ConstView rows, const Conditioning& slice, double weight, const Probe& probe,
                     std::span<double> gains) {
  const Matrix rotated = linalg::product(rows, slice.directions);
  Matrix damped = rotated;
  for (Index j = 0; j < rows.cols; ++j)
    linalg::scale(damped.view().col_block({j, j + 1}), slice.weakness[j]);
  PlaceMatrices leverage(rows.rows, probe);
  PlaceMatrices drop(rows.rows, probe);
  leverage.add_products({0, rows.rows}, rotated, damped, 1);
  drop.add_products({0, rows.rows}, damped, damped, 1);
  for (Index place = 0; place < rows.rows / probe.variables; ++place) {
    for (Index j = 0; j < probe.size(); ++j) leverage.of(place)(j, j) += 1;
    gains[place * probe.variables] += weight * joint_gain(leverage.of(place), drop.of(place));
  }
}

}  // namespace

void place_for_conditioning(const Basis& basis, Index modes, Placement& placement,
                            const Resources& resources) {
  constexpr double negligible = 0.02;
  const Layout& layout = basis.layout();
  const Spectrum vectors = basis.svd.vectors.leading_columns(modes);
  // Far below the length of a typical row: it only keeps a singular M finite.
  const double ridge = 1e-6 / to_double(basis.shape.space);
  std::vector<Conditioning> slices(vectors.local_slices());
  while (!placement.complete()) {
    placement.report(basis, resources);
    std::vector<double> gains;
    if (!placement.next_is_kept()) {
      const std::vector<Matrix> seen = vectors.gather_rows(placement.rows());
      for_each_item(vectors.local_slices(), resources, [&](Index k) {
        slices[k] = conditioning_of(seen[k].view().left(basis.columns(k, modes).cols), ridge);
      });
      double worst = 0;
      for (const Conditioning& slice : slices) worst = std::max(worst, slice.trace);
      worst = layout.across().max(worst);
      gains = sum_gains(basis, resources, [&](Index k, Range rows, std::span<double> sum) {
        const double weight = slices[k].trace / worst;
        if (!(weight > negligible)) return;
        const ConstView block = basis.columns(k, modes).row_block(rows);
        if (placement.probe().variables == 1) {
          add_gains(block, slices[k], weight * layout.multiplicity(k), sum);
        } else {
          add_joint_gains(block, slices[k], weight * layout.multiplicity(k), placement.probe(),
                          sum);
        }
      });
    }
    placement.choose(layout.along(), gains, layout.rows().begin, -1);
  }
}

}  // namespace tqdeim
