#include "algebra/left_svd.hpp"

#include <cmath>
#include <exception>
#include <utility>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "linalg/gram_factor.hpp"

// For each slice A: compress A to a small factor R, take the right vectors V of R, and form the
// left ones as A V / sigma. Where ranks share a slice this is the tall-skinny QR, and only R
// factors and small Gram matrices travel.
namespace tqdeim {
namespace {

using linalg::RightVectors;
using linalg::RowCompressor;

/// The end of the run of equal values that has value `j`. Mixing the vectors of two makes an error
/// as large as their difference, so only those that rounding has parted count as equal.
Index end_of_tie(std::span<const double> values, Index j) {
  Index end = j + 1;
  while (end < std::ssize(values) && values[end - 1] < (1 + 1e-10) * values[end]) ++end;
  return end;
}

/// Vectors of equal values are turned to face fixed random ones, as in unfolded_svd.cpp.
RightVectors right_vectors_of(ConstView factor, Truncation truncation, double floor) {
  floor = std::max(floor, linalg::rounding_level * std::sqrt(linalg::squared_norm(factor)));
  RightVectors right = linalg::right_vectors(factor, truncation.most_modes(), floor);
  const Index kept = right.vectors.cols();
  const Index turned = kept > 0 ? end_of_tie(right.values, kept - 1) : 0;
  if (turned > kept) right.vectors = linalg::right_vectors(factor, turned, floor).vectors;
  for (Range tie; tie.end < kept;) {
    tie = {tie.end, std::min(end_of_tie(right.values, tie.end), right.vectors.cols())};
    if (tie.size() == 1) continue;
    const MatrixView vectors = right.vectors.view().col_block(tie);
    Matrix fixed(vectors.rows, vectors.cols);
    for (Index i = 0; Complex & value : fixed.values()) value = random_uniform(-1, i++);
    const Matrix turn = linalg::qr(linalg::adjoint_product(vectors, fixed), linalg::Extent::thin).q;
    copy(linalg::product(vectors, turn), vectors);
  }
  if (turned > kept) right.vectors = Matrix(right.vectors.view().left(kept));
  return right;
}

/// Runs `work`, whose ranks agree on failure only within their group. The other groups would wait
/// for that one for ever, so they fail too. Collective.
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

/// The right vectors of some slices. The ranks that share them take turns at the small SVDs.
void solve_factors(const Communicator& along, std::span<RowCompressor> factors,
                   std::span<RightVectors> right, Truncation truncation, double floor,
                   const Resources& resources) {
  const Index count = std::ssize(factors);
  const auto root = [&](Index k) { return static_cast<int>(k % along.size()); };
  for (Index k = 0; k < count; ++k) merge_onto(root(k), along, factors[k]);
  along.agree([&] {
    for_each_item(count, resources, [&](Index k) {
      const RowCompressor compressor = std::move(factors[k]);
      if (root(k) == along.rank())
        right[k] = right_vectors_of(compressor.factor(), truncation, floor);
    });
  });
  for (Index k = 0; k < count; ++k) {
    along.broadcast(right[k].values, root(k));
    along.broadcast(right[k].vectors, root(k));
  }
}

/// The right vectors of some slices in memory, by the Gram route if `quick`, and otherwise or where
/// its check fails by the QR. Leaves in `errors` those of the factors. Collective over along().
void solve_slices(const Spectrum& tensor, Range batch, bool quick, Truncation truncation,
                  double floor, const Resources& resources, std::span<RightVectors> right,
                  std::span<double> errors) {
  const Layout& layout = tensor.layout();
  const linalg::Resolution wanted{truncation.most_modes(), floor};
  std::vector factors(batch.size(), RowCompressor(layout.owners().total(), tensor.cols()));
  for_each_item(batch.size(), resources, [&](Index i) {
    const ConstView slice = tensor.slice(batch.begin + i);
    auto found = quick ? linalg::gram_factor(slice, wanted) : std::nullopt;
    errors[batch.begin + i] = found ? found->error : 0;
    if (!found) {
      factors[i].absorb(slice, layout.rows().begin);
      return;
    }
    // With no other rows to come, the factor need not be made triangular.
    if (layout.along().size() == 1) factors[i] = RowCompressor(found->factor.rows(), slice.cols);
    factors[i].merge(found->factor);
  });
  layout.along().sum_each(errors.subspan(batch.begin, batch.size()));
  solve_factors(layout.along(), factors, right.subspan(batch.begin, batch.size()), truncation,
                floor, resources);
  for (Index k = batch.begin; k < batch.end; ++k) {
    if (quick && !wanted.is_met(right[k].values, tensor.cols(), errors[k]))
      solve_slices(tensor, {k, k + 1}, false, truncation, floor, resources, right, errors);
  }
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

/// V / sigma, with zeros beyond the slice's rank.
Matrix to_left_vectors(const RightVectors& right, Index modes) {
  Matrix map(right.vectors.rows(), modes);
  for (Index i = 0; i < map.rows(); ++i) {
    for (Index j = 0; j < std::min(modes, right.vectors.cols()); ++j) {
      map(i, j) = right.vectors(i, j) / right.values[j];
    }
  }
  return map;
}

/// Column j of A V / sigma is off by about eps sigma_1 / sigma_j, and by the error of a Gram matrix
/// over sigma_j^2. A Cholesky QR mends that, and being triangular it leaves the first columns a
/// basis of their own.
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

}  // namespace

void merge_onto(int root, const Communicator& along, RowCompressor& compressor) {
  const int size = along.size();
  const int place = (along.rank() - root + size) % size;
  for (int step = 1; step < size; step *= 2) {
    if (place % (2 * step) != 0) {
      along.send(compressor.factor().values(), (place - step + root) % size);
      return;
    }
    if (place + step < size) {
      Matrix other(compressor.factor().rows(), compressor.factor().cols());
      along.receive(other.values(), (place + step + root) % size);
      compressor.merge(other);
    }
  }
}

Index Truncation::count(std::span<const double> singular_values) const {
  if (tolerance <= 0) return modes;
  const Index needed = linalg::count_above(singular_values, tolerance * singular_values[0]);
  if (needed > affordable) {
    throw Error(Error::Code::over_budget, option("tolerance"),
                fmt::format("it needs {} modes, and the memory holds {}", needed, affordable),
                "raise it, or raise " + option("memory") + " to what " + option("modes", needed) +
                    " " + option("dry-run") + " plans");
  }
  return std::max({modes, needed, Index{1}});
}

LeftSvd left_svd(const Spectrum& tensor, Truncation truncation, double floor,
                 const Resources& resources, const SliceWatcher& watcher) {
  const Layout& layout = tensor.layout();
  const Index slices = tensor.local_slices();
  LeftSvd svd{tensor, std::vector<RightVectors>(slices), std::vector<Index>(slices), {}};
  std::vector<double> errors(slices);

  const auto solve = [&](Range batch, const Resources& share) {
    solve_slices(tensor, batch, true, truncation, floor, share, svd.right, errors);
  };
  const auto form = [&](Range batch, const Resources& share) {
    for_each_item(batch.size(), share, [&](Index i) {
      const Index k = batch.begin + i;
      linalg::multiply_tall(tensor.slice(k), to_left_vectors(svd.right[k], svd.vectors.cols()),
                            svd.vectors.slice(k));
      svd.vectors.trim(k);
    });
    orthonormalise(svd, batch, errors, share);
  };
  // Whole slices go one to a thread. Shared ones go in batches that give every thread an SVD.
  const auto in_batches = [&](const std::function<void(Range, const Resources&)>& step) {
    if (layout.along().size() == 1) {
      layout.comm().agree([&] {
        for_each_item(slices, resources, [&](Index k) { step({k, k + 1}, {.threads = 1}); }, "svd");
      });
      return;
    }
    std::exception_ptr stop;
    const Index size = Index{layout.along().size()} * resources.threads;
    agree_across_groups(layout, [&] {
      for_each_piece({0, slices}, size, [&](Range batch) {
        step(batch, resources);
        // A callback that throws on one rank must not leave the others waiting.
        try {
          if (resources.progress && !stop)
            resources.progress("svd", to_double(batch.end) / to_double(slices));
        } catch (...) {
          stop = std::current_exception();
        }
      });
    });
    layout.comm().agree([&] {
      if (stop) std::rethrow_exception(stop);
    });
  };

  if (truncation.tolerance > 0) {
    in_batches(solve);
    svd.singular_values = largest_values(layout, svd.right, tensor.cols());
    svd.vectors = tensor.repacked(truncation.count(svd.singular_values));
    in_batches(form);
  } else {
    // With the number of modes known, a slice is finished while it is still in cache.
    svd.vectors = tensor.repacked(truncation.modes);
    in_batches([&](Range batch, const Resources& share) {
      solve(batch, share);
      form(batch, share);
      if (watcher && layout.along().size() == 1) watcher(svd.vectors, batch.begin);
    });
    svd.singular_values = largest_values(layout, svd.right, tensor.cols());
  }
  return svd;
}

StreamedSvd::StreamedSvd(Layout layout, Index samples, Resources resources, const Sweep& sweep)
    : layout_(std::move(layout)), samples_(samples), resources_(std::move(resources)) {
  const Index slices = layout_.slices().size();
  // Each thread has factors of its own, so that the order of the sums is fixed.
  layout_.comm().agree([&] {
    factors_.assign(slices * resources_.threads, RowCompressor(layout_.owners().total(), samples));
  });
  sweep([&](const Tile& tile) {
    for (Index k = 0; k < slices; ++k) {
      factors_[tile.worker * slices + k].absorb(tile.slice(k),
                                                layout_.rows().begin + tile.rows.begin);
    }
  });
  for_each_item(slices, resources_, [&](Index k) {
    for (Index worker = 1; worker < resources_.threads; ++worker) {
      factors_[k].merge(factors_[worker * slices + k].factor());
    }
  });
  factors_.erase(factors_.begin() + slices, factors_.end());
}

LeftSvd StreamedSvd::finish(Truncation truncation, double floor, const Sweep& sweep) {
  const Index slices = layout_.slices().size();
  std::vector<RightVectors> right(slices);
  agree_across_groups(layout_, [&] {
    solve_factors(layout_.along(), factors_, right, truncation, floor, resources_);
  });
  std::vector<double> values = largest_values(layout_, right, samples_);
  const Index modes = truncation.count(values);

  std::vector<Matrix> maps;
  for (RightVectors& slice : right) {
    slice.vectors = Matrix(slice.vectors.view().left(std::min(modes, slice.vectors.cols())));
    maps.push_back(to_left_vectors(slice, modes));
  }
  LeftSvd svd{Spectrum(layout_, modes), std::move(right), std::vector<Index>(slices),
              std::move(values)};
  sweep([&](const Tile& tile) {
    for (Index k = 0; k < slices; ++k) {
      linalg::multiply_tall(tile.slice(k), maps[k], svd.vectors.slice(k).row_block(tile.rows));
    }
  });
  maps.clear();
  orthonormalise(svd, {0, slices}, std::vector<double>(slices), resources_);
  return svd;
}

}  // namespace tqdeim
