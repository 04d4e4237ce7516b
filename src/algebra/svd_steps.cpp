#include "algebra/svd_steps.hpp"

#include <cmath>
#include <exception>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"

namespace tqdeim::svd_steps {
namespace {

/// The end of the run of equal values that has value `j`. Mixing the vectors of two makes an error
/// as large as their difference, so only those that rounding has parted count as equal.
Index end_of_tie(std::span<const double> values, Index j) {
  Index end = j + 1;
  while (end < std::ssize(values) && values[end - 1] < (1 + 1e-10) * values[end]) ++end;
  return end;
}

}  // namespace

// Vectors of equal values are turned to face fixed random ones, as in unfolded_svd.cpp.
RightVectors right_vectors_of(ConstView factor, Truncation truncation, double floor,
                              bool complete) {
  floor = std::max(floor, linalg::rounding_level * std::sqrt(linalg::squared_norm(factor)));
  RightVectors right = complete ? linalg::right_vectors(factor, unlimited, -1)
                                : linalg::right_vectors(factor, truncation.most_modes(), floor);
  right.values.resize(linalg::count_above(right.values, floor));
  const Index kept = std::min(std::ssize(right.values), truncation.most_modes());
  const Index turned = kept > 0 ? end_of_tie(right.values, kept - 1) : 0;
  if (turned > right.vectors.cols())
    right.vectors = linalg::right_vectors(factor, turned, floor).vectors;
  for (Range tie; tie.end < kept;) {
    tie = {tie.end, std::min(end_of_tie(right.values, tie.end), right.vectors.cols())};
    if (tie.size() == 1) continue;
    const MatrixView vectors = right.vectors.view().col_block(tie);
    Matrix fixed(vectors.rows, vectors.cols);
    for (Index i = 0; Complex & value : fixed.values()) value = random_uniform(-1, i++);
    const Matrix turn = linalg::qr(linalg::adjoint_product(vectors, fixed), linalg::Extent::thin).q;
    copy(linalg::product(vectors, turn), vectors);
  }
  if (turned > kept && !complete) right.vectors = Matrix(right.vectors.view().left(kept));
  return right;
}

void agree_across_groups(const Layout& layout, const std::function<void()>& work) {
  std::exception_ptr failure;
  try {
    work();
  } catch (const AgreedError&) {
    failure = std::current_exception();
  }
  layout.across().agree([&] {
    if (failure) std::rethrow_exception(failure);
  });
}

void merge_in_turns(const Communicator& along, std::span<linalg::RowCompressor> factors) {
  for (Index k = 0; k < std::ssize(factors); ++k)
    merge_onto(narrow(k % along.size()), along, factors[k]);
}

void solve_in_turns(const Communicator& along, std::span<RightVectors> right,
                    const Resources& resources, const std::function<RightVectors(Index)>& solve) {
  along.agree([&] {
    for_each_item(std::ssize(right), resources, [&](Index k) {
      if (k % along.size() == along.rank()) right[k] = solve(k);
    });
  });
  for (Index k = 0; k < std::ssize(right); ++k) {
    along.broadcast(right[k].values, narrow(k % along.size()));
    along.broadcast(right[k].vectors, narrow(k % along.size()));
  }
}

void solve_factors(const Communicator& along, std::span<linalg::RowCompressor> factors,
                   std::span<RightVectors> right, Truncation truncation, double floor,
                   const Resources& resources) {
  merge_in_turns(along, factors);
  for (Index k = 0; k < std::ssize(factors); ++k) {
    if (k % along.size() != along.rank()) factors[k] = {0, 0};
  }
  solve_in_turns(along, right, resources, [&](Index k) {
    const linalg::RowCompressor own = std::move(factors[k]);
    return right_vectors_of(own.factor(), truncation, floor);
  });
}

std::vector<double> largest_values(const Layout& layout, std::span<const RightVectors> right,
                                   Index samples) {
  std::vector<double> largest(std::min(samples, layout.owners().total()));
  for (const RightVectors& slice : right) {
    for (std::size_t j = 0; j < slice.values.size(); ++j) {
      largest[j] = std::max(largest[j], slice.values[j]);
    }
  }
  layout.across().max_each(largest);
  return largest;
}

Matrix to_left_vectors(const RightVectors& right, Index modes) {
  Matrix map(right.vectors.rows(), modes);
  for (Index i = 0; i < map.rows(); ++i) {
    for (Index j = 0; j < std::min(modes, right.vectors.cols()); ++j) {
      map(i, j) = right.vectors(i, j) / right.values[j];
    }
  }
  return map;
}

// Column j of A V / sigma is off by about eps sigma_1 / sigma_j, and by the error of a Gram matrix
// over sigma_j^2. A Cholesky QR mends that, and being triangular it leaves the first columns a
// basis of their own.
void orthonormalise(LeftSvd& svd, Range slices, std::span<const double> errors,
                    const Resources& resources) {
  // On the paper's problems the estimate was 10 to 100 times too large. And only the last columns
  // are off by so much, which hold the least of a field.
  constexpr double harmless = 1e-9;
  std::vector<Matrix> grams(slices.size());
  const auto columns = [&](Index k) { return svd.vectors.slice(k).left(svd.ranks[k]); };
  for_each_item(slices.size(), resources, [&](Index i) {
    const Index k = slices.begin + i;
    const auto& values = svd.right[k].values;
    svd.ranks[k] = std::min(svd.vectors.cols(), svd.right[k].vectors.cols());
    if (svd.ranks[k] == 0) return;
    const double last = values[svd.ranks[k] - 1];
    if ((linalg::rounding_level * values[0] + errors[k] / last) / last > harmless)
      grams[i] = linalg::gram(columns(k));
  });
  sum_matrices(svd.vectors.layout().along(), grams);
  for_each_item(slices.size(), resources, [&](Index i) {
    if (grams[i].rows() == 0) return;
    const Index k = slices.begin + i;
    const auto [map, rank] = linalg::orthonormalising_map(grams[i]);
    linalg::multiply_tall(columns(k), map, columns(k), linalg::Form::upper);
    svd.ranks[k] = rank;
  });
}

}  // namespace tqdeim::svd_steps
