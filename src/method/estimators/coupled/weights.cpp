#include "method/estimators/coupled/weights.hpp"

#include <cmath>
#include <utility>

#include "algebra/left_svd.hpp"
#include "core/threads.hpp"
#include "method/basis/row_blocks.hpp"

// In slice k the readings are
//
//   y_k = B_k (shared + own_k) + noise,
//
// where `shared` has variance 1, and is real for real data, and each own_k has the variance
// `freedom`. With the SVD of B_k, each own_k can be eliminated. That leaves one least-squares
// problem for `shared`, whose R factors merge over slices and ranks.
//
// Both parts lie in the span of the rows of all B_k. With many more samples than readings, the
// unknowns are the coordinates in that span, and the cost grows only as the samples do.
namespace tqdeim {
namespace {

using linalg::Op;

/// The w that minimises |w|^2 + |A w - y|^2, for each column y of `both` = [A Y]. It goes by QR,
/// since the normal equations would lose the digits that coupling gains.
Matrix ridge_solution(ConstView both, Index unknowns) {
  linalg::RowCompressor all(unlimited, both.cols);
  all.merge(both);
  all.merge(Matrix::identity(both.cols).view().top(unknowns));
  const ConstView r = all.factor().view().top(unknowns);
  Matrix solution(r.col_block({unknowns, both.cols}));
  linalg::solve_upper(r.left(unknowns), solution.view());
  return solution;
}

/// Orthonormal columns that span the rows of all slices, and are real for real data. None unless
/// they are at most half as many as the samples. Collective.
Matrix span_of(const Layout& layout, std::span<const Matrix> seen, Index channels, Index samples) {
  const bool complex = layout.frequencies().complex;
  const Index each = complex ? channels : 2 * channels;
  if (2 * each * layout.frequencies().count() > samples) return {};
  Matrix rows(each * layout.frequencies().count(), samples);
  for (Index k = 0; k < std::ssize(seen); ++k) {
    const Index first = (layout.slices().begin + k) * each;
    if (has_turn(layout, k))
      copy(complex ? seen[k] : linalg::real_parts(seen[k]),
           rows.view().row_block({first, first + each}));
  }
  layout.comm().sum_each(rows.values());
  Matrix span;
  layout.comm().on_root([&] { span = linalg::qr(linalg::adjoint(rows), linalg::Extent::thin).q; });
  layout.comm().broadcast(span, 0);
  return span;
}

}  // namespace

SampleWeights::SampleWeights(const Layout& layout, std::vector<Matrix> seen,
                             std::span<const double> noise, std::span<const double> sizes,
                             int threads)
    : layout_(layout), resources_{.threads = threads}, slices_(seen.size()) {
  const Communicator& comm = layout.comm();
  const Index channels = comm.max(seen.empty() ? 0 : seen[0].rows());
  const Index samples = comm.max(seen.empty() ? 0 : seen[0].cols());
  span_ = span_of(layout, seen, channels, samples);
  unknowns_ = span_.cols() > 0 ? span_.cols() : samples;
  rank_ = std::min(channels, unknowns_);
  // Channels are scaled to the same noise, and the largest value to about 1.
  const double least_noise = noise.empty() ? 0 : std::ranges::min(noise);
  const auto quietness = [&](Index i) {
    return !noise.empty() ? least_noise / noise[i] : sizes.empty() ? 1 : 1 / sizes[i];
  };
  double largest = 0;
  for (Index k = 0; k < std::ssize(seen); ++k) {
    if (has_turn(layout, k)) turn_.push_back(k);
    for (Index i = 0; i < channels; ++i) {
      for (const double part : as_doubles(seen[k].view().row(i)))
        largest = std::max(largest, quietness(i) * std::abs(part));
    }
  }
  largest = comm.max(largest);
  const double unit = largest > 0 ? largest : 1;
  noise_ = std::pow(
      std::min(least_noise * std::sqrt(to_double(layout.frequencies().times)) / unit, 1e60), 2);
  comm.agree([&] {
    for_each_item(std::ssize(turn_), resources_, [&](Index item) {
      Matrix scaled = std::move(seen[turn_[item]]);
      for (Index i = 0; i < channels; ++i)
        linalg::scale(scaled.view().row_block({i, i + 1}), quietness(i) / unit);
      if (span_.cols() > 0) scaled = linalg::product(scaled, span_);
      linalg::Svd factors = linalg::svd(scaled);
      for (Index i = 0; i < channels; ++i)
        linalg::scale(factors.u.view().row_block({i, i + 1}), quietness(i) / unit);
      for (Index j = 0; j < rank_; ++j)
        linalg::scale(factors.v.view().col_block({j, j + 1}), factors.values[j]);
      slices_[turn_[item]] = {linalg::adjoint(factors.u), linalg::adjoint(factors.v),
                              factors.values,
                              linalg::squared_norm(factors.values) / to_double(rank_)};
    });
  });
  for (const Index k : turn_) power_ += layout.multiplicity(k) * slices_[k].power;
  power_ = comm.sum(power_) / to_double(layout.frequencies().times);
}

std::vector<double> SampleWeights::variances(Index k, const CoupledSettings& settings) const {
  // Keeps directions at rounding level out.
  constexpr double least = 1e-26;
  const double floor = noise_ + settings.floor * settings.floor * power_ +
                       settings.shrinkage * settings.shrinkage * slices_[k].power + least;
  std::vector<double> all = slices_[k].values;
  for (double& value : all) value = settings.freedom.value_or(1) * value * value + floor;
  return all;
}

Matrix SampleWeights::shared_weights(std::span<const Matrix> directions, Range columns,
                                     const CoupledSettings& settings) const {
  const Communicator& comm = layout_.comm();
  const Index width = unknowns_ + columns.size();
  const Index equations = rank_ * layout_.frequencies().count();
  std::vector<linalg::RowCompressor> factors;
  comm.agree([&] {
    factors.assign(resources_.threads, linalg::RowCompressor(equations, width));
    for_each_item(resources_.threads, resources_, [&](Index part) {
      // The kernel wants some hundred rows at a time. Too few to compress keep their places.
      const Index batch = equations > width ? ceil_div(256, rank_) : 1;
      for_each_piece(
          even_share(std::ssize(turn_), resources_.threads, part), batch, [&](Range some) {
            Matrix block(some.size() * rank_, width);
            for (Index item = some.begin; item < some.end; ++item) {
              const Index k = turn_[item];
              const MatrixView rows = block.view().row_block(
                  {(item - some.begin) * rank_, (item - some.begin + 1) * rank_});
              const std::vector<double> variance = variances(k, settings);
              for (Index i = 0; i < rank_; ++i) {
                const auto scaled = [root = std::sqrt(layout_.multiplicity(k) / variance[i])](
                                        double part) { return root * part; };
                const std::span<double> row = as_doubles(rows.row(i));
                std::ranges::transform(as_doubles(slices_[k].response.view().row(i)), row.begin(),
                                       scaled);
                std::ranges::transform(as_doubles(directions[k].view().col_block(columns).row(i)),
                                       row.begin() + 2 * unknowns_, scaled);
              }
            }
            factors[part].absorb(block, (layout_.slices().begin + turn_[some.begin]) * rank_);
          });
    });
    for (const linalg::RowCompressor& other : std::span(factors).subspan(1))
      factors[0].merge(other.factor());
  });
  merge_onto(0, comm, factors[0]);
  Matrix shared;
  comm.on_root([&] {
    const Matrix& both = factors[0].factor();
    shared =
        ridge_solution(layout_.frequencies().complex ? both : linalg::real_parts(both), unknowns_);
  });
  comm.broadcast(shared, 0);
  return shared;
}

void SampleWeights::for_each_slice(const std::function<void(Index)>& work) const {
  layout_.comm().agree([&] {
    for_each_item(std::ssize(turn_), resources_, [&](Index item) { work(turn_[item]); });
  });
}

std::vector<Matrix> SampleWeights::directions_of(std::span<const Matrix> readings) const {
  std::vector<Matrix> each(slices_.size());
  for_each_slice(
      [&](Index k) { each[k] = linalg::product(slices_[k].to_directions, readings[k]); });
  return each;
}

std::vector<Matrix> SampleWeights::of(std::vector<Matrix> directions,
                                      const CoupledSettings& settings) const {
  std::vector<Matrix> each = std::move(directions);
  const Index count = layout_.comm().max(turn_.empty() ? 0 : each[turn_[0]].cols());
  Matrix shared(unknowns_, count);
  // New samples are further columns of a QR, whose cost grows with the square of all.
  for_each_piece({0, settings.freedom ? count : 0}, std::max<Index>(unknowns_, 64),
                 [&](Range some) {
                   copy(shared_weights(each, some, settings), shared.view().col_block(some));
                 });
  for_each_slice([&](Index k) {
    Matrix rest = std::exchange(each[k], shared);
    linalg::multiply_add(-1, slices_[k].response, Op::plain, shared, Op::plain, 1, rest.view());
    const std::vector<double> variance = variances(k, settings);
    for (Index i = 0; i < rank_; ++i)
      linalg::scale(rest.view().row_block({i, i + 1}), settings.freedom.value_or(1) / variance[i]);
    linalg::multiply_add(1, slices_[k].response, Op::adjoint, rest, Op::plain, 1, each[k].view());
  });
  return each;
}

Matrix SampleWeights::combine(ConstView samples, ConstView weights) const {
  return span_.cols() > 0 ? linalg::product(linalg::product(samples, span_), weights)
                          : linalg::product(samples, weights);
}

}  // namespace tqdeim
