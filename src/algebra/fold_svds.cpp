#include "algebra/fold_svds.hpp"

#include <cmath>

#include "algebra/svd_steps.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"

// With A = Q R, some columns of A have the right vectors V and the values S of the same columns of
// R. Their left vectors A V / S take the place of the first columns of the storage. Behind them go
// A times the rest of a unitary V, and the other columns of A. That is A times a unitary matrix,
// but for the scale of each column, so the next choice can start from it and lose nothing.
namespace tqdeim {
namespace {

using namespace svd_steps;

void centre_rows(MatrixView a) {
  for (Index i = 0; i < a.rows; ++i) {
    Complex mean = 0;
    for (const Complex value : a.row(i)) mean += value / to_double(a.cols);
    for (Complex& value : a.row(i)) value -= mean;
  }
}

}  // namespace

FoldSvds::FoldSvds(Spectrum tensor, bool centred, const Resources& resources)
    : stored_(std::move(tensor)), centred_(centred) {
  const Layout& layout = stored_.layout();
  const Index slices = stored_.local_slices();
  layout.comm().agree([&] {
    if (slices > 0 && is_centred(0)) first_ = Matrix(stored_.slice(0));
    factors_.assign(slices, {layout.owners().total(), stored_.cols()});
    back_.assign(slices, Matrix::identity(stored_.cols()));
    for_each_item(
        slices, resources,
        [&](Index k) { factors_[k].absorb(stored_.slice(k), layout.rows().begin); }, "svd");
  });
  merge_in_turns(layout.along(), factors_);
}

Matrix FoldSvds::factor_of(Index k, std::span<const Index> samples) const {
  Matrix factor = linalg::select_columns(factors_[k].factor(), samples);
  if (is_centred(k)) centre_rows(factor.view());
  return factor;
}

double FoldSvds::norm_of(std::span<const Index> samples) const {
  const Layout& layout = stored_.layout();
  double sum = 0;
  for (Index k = layout.along().rank(); k < stored_.local_slices(); k += layout.along().size())
    sum += layout.multiplicity(k) * linalg::squared_norm(factor_of(k, samples));
  return std::sqrt(layout.comm().sum(sum) / to_double(layout.frequencies().times));
}

std::vector<Complex> FoldSvds::means_of(std::span<const Index> samples) const {
  const Layout& layout = stored_.layout();
  const double count = to_double(std::ssize(samples) * layout.frequencies().times);
  std::vector<Complex> means(layout.rows().size());
  for (Index i = 0; i < first_.rows(); ++i) {
    for (const Index j : samples) means[i] += first_(i, j) / count;
  }
  layout.across().sum_each(means);
  return means;
}

void FoldSvds::turn(Index k, std::span<const Index> samples, const RightVectors& right,
                    Index modes) {
  const Index count = stored_.cols();
  Matrix forth(count, count);
  Matrix back(count, count);
  for (Index j = 0; j < std::ssize(samples); ++j) {
    // Modes beyond the rank are zeros. What they held is below the rounding of the data.
    if (j < modes && j >= std::ssize(right.values)) continue;
    const double scale = j < modes ? right.values[j] : 1;
    for (Index i = 0; i < std::ssize(samples); ++i) {
      forth(samples[i], j) = right.vectors(i, j) / scale;
      back(j, samples[i]) = std::conj(right.vectors(i, j)) * scale;
    }
  }
  for (Index i = 0, j = std::ssize(samples); i < count; ++i) {
    if (std::ranges::binary_search(samples, i)) continue;
    forth(i, j) = back(j, i) = 1;
    ++j;
  }
  linalg::multiply_tall(stored_.slice(k), linalg::product(back_[k], forth), stored_.slice(k));
  back_[k] = std::move(back);
}

LeftSvd FoldSvds::of(std::span<const Index> samples, Index modes, double floor,
                     const Resources& resources) {
  const Layout& layout = stored_.layout();
  const Index slices = stored_.local_slices();
  const Index count = std::ssize(samples);
  const bool last = count == stored_.cols();
  LeftSvd svd{last ? stored_.repacked(modes) : stored_.leading_columns(modes),
              std::vector<RightVectors>(slices),
              std::vector<Index>(slices),
              {}};
  agree_across_groups(layout, [&] {
    solve_in_turns(layout.along(), svd.right, resources, [&](Index k) {
      linalg::RowCompressor square(unlimited, count);
      square.merge(factor_of(k, samples));
      return right_vectors_of(square.factor(), {modes}, floor, true);
    });
  });
  svd.singular_values = largest_values(layout, svd.right, count);
  const auto form = [&](Index k) {
    RightVectors& right = svd.right[k];
    if (!last && !is_centred(k)) turn(k, samples, right, modes);
    svd.ranks[k] = std::min(modes, std::ssize(right.values));
    right.vectors = Matrix(right.vectors.view().left(svd.ranks[k]));
    if (is_centred(k)) {
      Matrix weights = linalg::adjoint(to_left_vectors(right, modes));
      centre_rows(weights.view());
      const Matrix chosen = linalg::select_rows(back_[k], samples);
      linalg::multiply_tall(first_, linalg::adjoint(linalg::product(weights, chosen)),
                            svd.vectors.slice(k));
    } else if (last) {
      linalg::multiply_tall(stored_.slice(k),
                            linalg::product(back_[k], to_left_vectors(right, modes)),
                            svd.vectors.slice(k));
    }
    if (last) svd.vectors.trim(k);
  };
  layout.comm().agree([&] { for_each_item(slices, resources, form, "svd"); });
  if (last) orthonormalise(svd, {0, slices}, std::vector<double>(slices), resources);
  return svd;
}

}  // namespace tqdeim
