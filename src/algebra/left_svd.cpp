#include "algebra/left_svd.hpp"

#include <cmath>
#include <exception>
#include <utility>

#include "algebra/svd_steps.hpp"
#include "core/failure.hpp"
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
using namespace svd_steps;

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
