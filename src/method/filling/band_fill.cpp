#include "method/filling/band_fill.hpp"

#include <cmath>
#include <numeric>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "core/sizes.hpp"
#include "linalg/real.hpp"
#include "parallel/layout.hpp"
#include "parallel/together.hpp"

// In band b of the frame, the coefficients of the places are taken as Gaussian with the covariance
//
//   U S_b U^T + D_b,
//
// where U has a few patterns that all bands share, and D_b is diagonal. By Woodbury's identity, its
// inverse is D^-1 - D^-1 U (S^-1 + U^T D^-1 U)^-1 U^T D^-1, so the ranks exchange only the amounts
// of the patterns. Conjugate gradients then give the gaps their expected values. The covariances
// are learnt again from the result, a few times over.
namespace tqdeim {
namespace {

using linalg::Op;

/// More of any of these do not lower the errors of docs/gaps.md. With more turns, the covariances
/// begin to learn the fill itself.
constexpr Index band_patterns = 32;
constexpr int band_turns = 4;
constexpr int gradient_steps = 10;

/// The inverse of a symmetric matrix, or zeros if it is not positive definite.
RealMatrix inverse_of(RealMatrix matrix) {
  if (!linalg::cholesky(matrix.view())) return {matrix.rows(), matrix.rows()};
  return linalg::inverse_factored(matrix);
}

class BandFill {
 public:
  BandFill(const Communicator& comm, RealView rows, Periods periods)
      : comm_(comm), rows_(rows), periods_(periods), frame_(periods) {
    const RowOwners owners(comm, rows.rows);
    places_ = to_double(owners.total());
    comm.agree([&] {
      coefficients_ = RealMatrix(rows.rows, frame_.coefficients());
      patterns_ = RealMatrix(rows.rows, std::min(band_patterns, owners.total()));
      for (Index i = owners.of(comm.rank()).begin * patterns_.cols();
           double& value : patterns_.values())
        value = random_uniform(1, i++);
      start_from_courses();
    });
  }

  void run(double own) {
    for (int turn = 0; turn < band_turns; ++turn) {
      frame_.adapt(comm_, rows_);
      for (Index i = 0; i < rows_.rows; ++i)
        frame_.forward(rows_.row(i), coefficients_.view().row(i));
      // The first guesses are poor, and must not be believed too closely.
      learn(turn + 1 < band_turns ? std::max(own, std::pow(0.5, turn + 1)) : own);
      solve();
    }
  }

 private:
  /// A gap starts as its row's mean at that step of the period.
  void start_from_courses() {
    for (Index i = 0; i < rows_.rows; ++i) {
      std::vector<double> sums(periods_.length);
      std::vector<double> counts(periods_.length, 1);
      for (Index j = 0; j < rows_.cols; ++j) {
        if (std::isnan(rows_(i, j))) continue;
        sums[j % periods_.length] += rows_(i, j);
        ++counts[j % periods_.length];
      }
      for (Index j = 0; j < rows_.cols; ++j) {
        if (!std::isnan(rows_(i, j))) continue;
        rows_(i, j) = sums[j % periods_.length] / counts[j % periods_.length];
        gaps_.push_back(j);
      }
      ends_.push_back(std::ssize(gaps_));
    }
  }

  /// patterns^T x coefficients, over all ranks. Collective.
  [[nodiscard]] RealMatrix amounts() const {
    RealMatrix all(patterns_.cols(), coefficients_.cols());
    if (rows_.rows > 0)
      linalg::multiply_add(1, patterns_, Op::adjoint, coefficients_, Op::plain, 0, all.view());
    comm_.sum_each(all.values());
    return all;
  }

  /// Steps of a subspace iteration on the coefficients, with each band divided by its `power`.
  void adapt_patterns(std::span<const double> powers) {
    for (int step = 0; step < 3; ++step) {
      RealMatrix weighted = amounts();
      for (Index b = 0; const Range band : frame_.bands()) {
        for (Index k = 0; k < weighted.rows(); ++k) {
          for (double& value : weighted.view().col_block(band).row(k)) value /= powers[b];
        }
        ++b;
      }
      patterns_ = linalg::product(coefficients_, Op::plain, weighted, Op::adjoint);
      orthonormalise_patterns();
    }
    // The first leaves an error of the rounding times the condition of the Gram matrix.
    orthonormalise_patterns();
  }

  /// Drops those that hardly add a direction. Collective.
  void orthonormalise_patterns() {
    RealMatrix gram(patterns_.cols(), patterns_.cols());
    linalg::add_gram(patterns_, gram.view());
    comm_.sum_each(gram.values());
    linalg::Eigen eigen = shared_eigen(comm_, gram);
    const Index rank =
        std::max<Index>(linalg::count_above(eigen.values, 1e-13 * eigen.values[0]), 1);
    const RealView map{eigen.vectors.data(), gram.rows(), rank, gram.rows()};
    for (Index i = 0; i < map.rows; ++i) {
      for (Index k = 0; k < rank; ++k) map(i, k) /= std::sqrt(std::max(eigen.values[k], 1e-300));
    }
    patterns_ = linalg::product(patterns_, Op::plain, map, Op::plain);
  }

  /// Sets the inverse of each band's diagonal, and the small inverse of Woodbury's identity.
  void learn(double own) {
    const std::vector<Range>& bands = frame_.bands();
    const Index count = std::ssize(bands);
    RealMatrix variances(count, rows_.rows);
    std::vector<double> powers(count);
    for (Index b = 0; b < count; ++b) {
      for (Index i = 0; i < rows_.rows; ++i)
        powers[b] += variances(b, i) =
            linalg::squared_norm(coefficients_.view().col_block(bands[b]).row(i)) /
            to_double(bands[b].size());
    }
    comm_.sum_each(powers);
    for (const double least = std::max(1e-8 * std::ranges::max(powers), 1e-30);
         double& power : powers)
      power = std::max(power, least);
    adapt_patterns(powers);
    const Index size = patterns_.cols();
    const RealMatrix all = amounts();
    std::vector<RealMatrix> spreads;
    RealMatrix pool(size, size);
    std::vector<double> pooled(rows_.rows);
    for (Index b = 0; b < count; ++b) {
      const ConstRealView some = all.view().col_block(bands[b]);
      const double weight = 1 / (powers[b] * to_double(all.cols()));
      spreads.push_back(linalg::product(some, Op::plain, some, Op::adjoint));
      for (Index i = 0; i < size * size; ++i) pool.values()[i] += weight * spreads[b].values()[i];
      for (Index i = 0; i < rows_.rows; ++i)
        pooled[i] += weight * to_double(some.cols) * variances(b, i);
    }
    precisions_ = RealMatrix(count, rows_.rows);
    middles_.clear();
    for (Index b = 0; b < count; ++b) {
      // A narrow band says little, and borrows from all. The pool counts for 100 coefficients.
      const double width = to_double(bands[b].size());
      const double kept = 0.8 * width / (100 + width);
      RealMatrix& spread = spreads[b];
      for (Index i = 0; i < size * size; ++i)
        spread.values()[i] = kept * spread.values()[i] / width +
                             (1 - kept) * powers[b] * pool.values()[i] +
                             (i % (size + 1) == 0 ? 1e-10 * powers[b] : 0);
      RealMatrix scaled = linalg::product(patterns_, Op::plain, spread, Op::plain);
      for (Index i = 0; i < rows_.rows; ++i) {
        const std::span<double> row = scaled.view().row(i);
        const double whole = kept * variances(b, i) + (1 - kept) * powers[b] * pooled[i];
        const double shared = std::transform_reduce(row.begin(), row.end(), &patterns_(i, 0), 0.0);
        precisions_(b, i) =
            1 / (std::max(whole - shared, 0.0) + own * (whole + 1e-3 * powers[b] / places_));
        for (Index k = 0; k < size; ++k) row[k] = std::sqrt(precisions_(b, i)) * patterns_(i, k);
      }
      RealMatrix seen(size, size);
      linalg::add_gram(scaled, seen.view());
      comm_.sum_each(seen.values());
      std::ranges::transform(seen.values(), inverse_of(spread).values(), seen.values().begin(),
                             std::plus());
      middles_.push_back(inverse_of(std::move(seen)));
    }
  }

  void divide_by_diagonals(Index row, std::span<double> values) const {
    for (Index b = 0; const Range band : frame_.bands()) {
      const double factor = precisions_(b++, row);
      for (double& value : values.subspan(band.begin, band.size())) value *= factor;
    }
  }

  /// The precision times the coefficients that are held, at the gaps. Collective.
  std::vector<double> precision_at_gaps() {
    for (Index i = 0; i < rows_.rows; ++i) divide_by_diagonals(i, coefficients_.view().row(i));
    RealMatrix shared = amounts();
    for (Index b = 0; const Range band : frame_.bands())
      copy(linalg::product(middles_[b++], Op::plain, shared.view().col_block(band), Op::plain),
           shared.view().col_block(band));
    std::vector<double> image(gaps_.size());
    std::vector<double> row(rows_.cols);
    for_each_piece({0, rows_.rows}, 16, [&](Range some) {
      RealMatrix taken =
          linalg::product(patterns_.view().row_block(some), Op::plain, shared, Op::plain);
      for (Index i = some.begin; i < some.end; ++i) {
        const std::span<double> own = taken.view().row(i - some.begin);
        divide_by_diagonals(i, own);
        std::ranges::transform(coefficients_.view().row(i), own, own.begin(), std::minus());
        frame_.backward(own, row);
        for (Index g = ends_[i]; g < ends_[i + 1]; ++g) image[g] = row[gaps_[g]];
      }
    });
    return image;
  }

  /// By conjugate gradients, with the mean of each row's diagonals as the preconditioner.
  void solve() {
    std::vector<double> ease(rows_.rows);
    for (Index i = 0; i < rows_.rows; ++i) {
      for (Index b = 0; const Range band : frame_.bands())
        ease[i] += to_double(band.size()) * precisions_(b++, i);
    }
    const auto over_gaps = [&](const auto& visit) {
      double sum = 0;
      for (Index i = 0; i < rows_.rows; ++i) {
        for (Index g = ends_[i]; g < ends_[i + 1]; ++g) sum += visit(i, g);
      }
      return comm_.sum(sum);
    };
    std::vector<double> residual = precision_at_gaps();
    std::vector<double> direction(residual.size());
    std::vector<double> row(rows_.cols);
    double before = HUGE_VAL;
    for (int step = 0; step < gradient_steps; ++step) {
      const double size =
          over_gaps([&](Index i, Index g) { return residual[g] * residual[g] / ease[i]; });
      if (!(size > 0)) return;
      for (Index i = 0; i < rows_.rows; ++i) {
        std::ranges::fill(row, 0);
        for (Index g = ends_[i]; g < ends_[i + 1]; ++g)
          row[gaps_[g]] = direction[g] = residual[g] / ease[i] + size / before * direction[g];
        frame_.forward(row, coefficients_.view().row(i));
      }
      const std::vector<double> image = precision_at_gaps();
      const double length =
          size / over_gaps([&](Index, Index g) { return direction[g] * image[g]; });
      if (!(length > 0 && std::isfinite(length))) return;
      for (Index i = 0; i < rows_.rows; ++i) {
        for (Index g = ends_[i]; g < ends_[i + 1]; ++g) {
          rows_(i, gaps_[g]) -= length * direction[g];
          residual[g] -= length * image[g];
        }
      }
      before = size;
    }
  }

  const Communicator& comm_;
  RealView rows_;
  Periods periods_;
  BandFrame frame_;
  double places_ = 0;
  std::vector<Index> gaps_;     ///< their columns, row after row
  std::vector<Index> ends_{0};  ///< of each row among them
  RealMatrix coefficients_;
  RealMatrix patterns_;              ///< U
  RealMatrix precisions_;            ///< bands x rows: D^-1
  std::vector<RealMatrix> middles_;  ///< (S^-1 + U^T D^-1 U)^-1
};

}  // namespace

void fill_by_bands(const Communicator& comm, RealView rows, Periods periods, double own) {
  BandFill(comm, rows, periods).run(own);
}

double band_fill_bytes(Index rows, Periods periods) {
  // The coefficients; four numbers for each gap, of which all values may be one; and the amounts
  // with their message and a block.
  const double coefficients = 1.5 * to_double(periods.steps());
  return real_bytes * (to_double(rows) * (coefficients + 4 * to_double(periods.steps()) +
                                          4 * band_patterns + 128) +
                       (3 * band_patterns + 16) * coefficients);
}

}  // namespace tqdeim
