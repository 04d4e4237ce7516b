#include "method/basis/moments.hpp"

#include <cmath>

#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/basis/row_blocks.hpp"

// A slice of n samples is U S V^H, so in the basis U its samples are the columns of S V^H. Their
// mean, and their deviations D = (S V^H - mean) / sqrt(n), need no pass over the data. The
// covariance of the slice is U D D^H U^H.
//
// The pooled covariance is Z Z^H, where Z has the matrices U D of all slices side by side, each
// divided by its norm. Only its columns at the sensors p are used. With the thin SVD
// Z(p, :)^H = Q S W^H, those are (Z Q) (W S)^H, so a factor of places x sensors holds all of it.
namespace tqdeim {
namespace {

/// A square factor of the sum of b^H b over the blocks b of all ranks.
Matrix joint_factor(const Layout& layout, std::span<const Matrix> blocks, Index cols) {
  linalg::RowCompressor own(unlimited, cols);
  // The covariance of real data at frequency -k is the conjugate of that at k, so the imaginary
  // parts cancel in the mean.
  for (const Matrix& block : blocks)
    own.merge(layout.frequencies().complex ? block : linalg::real_parts(block));
  std::vector<Matrix> factors(layout.groups(), Matrix(cols, cols));
  factors[layout.across().rank()] = own.factor();
  sum_matrices(layout.across(), factors);
  linalg::RowCompressor all(unlimited, cols);
  for (const Matrix& factor : factors) all.merge(factor);
  return all.factor();
}

}  // namespace

double doubt_of_mean(Index samples) { return samples < few_samples ? 0.3 : 0; }

double rounding_of(const Basis& basis) {
  // A slice has up to sqrt(times) times the norm of the tensor.
  const Shape shape = basis.shape;
  return linalg::rounding_level * basis.norm *
         std::sqrt(to_double(shape.times) / to_double(shape.samples));
}

Moments moments_of(const Basis& basis, Index modes, bool centre) {
  const Index samples = basis.shape.samples;
  // Deviations add up to zero, so a share of the mean in each adds just its square to their
  // covariance.
  const double removed = 1 - doubt_of_mean(samples);
  Moments moments;
  for (Index k = 0; k < std::ssize(basis.svd.right); ++k) {
    const auto& [values, vectors] = basis.svd.right[k];
    const Index rank = basis.columns(k, modes).cols;
    SliceMoments slice{Matrix(rank, 1), linalg::adjoint(vectors.view().left(rank))};
    for (Index i = 0; i < rank; ++i) {
      const auto row = slice.deviations.view().row(i);
      for (Complex& value : row) {
        value *= values[i];
        if (centre) slice.mean(i, 0) += value / to_double(samples);
      }
      for (Complex& value : row)
        value = (value - removed * slice.mean(i, 0)) / std::sqrt(to_double(samples));
    }
    slice.spread = std::sqrt(linalg::squared_norm(slice.deviations.values()));
    slice.tail = linalg::squared_norm(std::span(values).subspan(rank)) / to_double(samples);
    // Where all samples agree, what is left of them is rounding noise.
    if (rank > 0 && slice.spread < linalg::rounding_level * std::max(values[0], basis.norm)) {
      linalg::scale(slice.deviations.view(), 0);
      slice.spread = 0;
    }
    moments.push_back(std::move(slice));
  }
  return moments;
}

double Pool::weight(const Layout& layout, const Moments& moments, Index k) {
  const double spread = moments[k].spread;
  return spread == 0
             ? 0
             : layout.multiplicity(k) / to_double(layout.frequencies().times) / (spread * spread);
}

Pool::Pool(const Basis& basis, const Moments& moments, std::span<const Matrix> seen,
           std::span<const Index> sensors, const Resources& resources)
    : factor(basis.layout().rows().size(), std::ssize(sensors)), in_basis(moments.size()) {
  const Layout& layout = basis.layout();
  const Index slices = std::ssize(moments);
  const auto vectors = [&](Index k) { return basis.columns(k, moments[k].mean.rows()); };

  // Both the SVD and the factor are sums over slices.
  std::vector<Matrix> blocks(slices);
  for_each_item(slices, resources, [&](Index k) {
    blocks[k] = linalg::adjoint(
        linalg::product(seen[k].view().left(vectors(k).cols), moments[k].deviations));
    linalg::scale(blocks[k].view(), std::sqrt(weight(layout, moments, k)));
  });
  linalg::Svd joint = linalg::svd(joint_factor(layout, blocks, factor.cols()));
  layout.comm().broadcast(joint.v, 0);
  layout.comm().broadcast(joint.values);
  Matrix whiten = joint.v;
  at_sensors = joint.v;
  for (Index j = 0; j < whiten.cols(); ++j) {
    const double value = joint.values[j];
    const bool kept = value > 1e-10 * joint.values[0];
    linalg::scale(whiten.view().col_block({j, j + 1}), kept ? 1 / value : 0);
    linalg::scale(at_sensors.view().col_block({j, j + 1}), kept ? value : 0);
  }
  for_each_item(slices, resources, [&](Index k) {
    blocks[k] = linalg::product(moments[k].deviations, linalg::product(blocks[k], whiten));
    linalg::scale(blocks[k].view(), std::sqrt(weight(layout, moments, k)));
  });

  for_each_block(basis, resources, [&](Range rows) {
    for (Index k = 0; k < slices; ++k) {
      linalg::multiply_add(1, vectors(k).row_block(rows), linalg::Op::plain, blocks[k],
                           linalg::Op::plain, 1, factor.view().row_block(rows));
    }
  });
  sum_over_slices(layout, factor);

  for_each_item(slices, resources,
                [&](Index k) { in_basis[k] = linalg::adjoint_product(vectors(k), factor); });
  sum_matrices(layout.along(), in_basis);
  gram = linalg::gram(factor);
  layout.along().sum_each(gram.values());
}

}  // namespace tqdeim
