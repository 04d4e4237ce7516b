#include "method/data/completion.hpp"

#include <array>
#include <cmath>

#include "core/buffer.hpp"
#include "core/random.hpp"
#include "core/threads.hpp"
#include "linalg/real.hpp"
#include "linalg/vectors.hpp"
#include "parallel/together.hpp"

// A pattern with the singular value s, among noise that reaches t, is best kept by the share
// 1 - (t / s)^2 that is not noise. Each sweep shrinks the unfolding so, and puts the result into
// the gaps. The threshold t falls for as long as that helps at known values that were hidden. A
// step that no place has is interpolated between its neighbours.
namespace tqdeim {
namespace {

using linalg::Op;

/// One known value in so many is hidden. A prime, so that it keeps step with no period.
constexpr Index hidden_stride = 23;
/// So many columns of a block stay in a core's cache between two products. They are whole strides,
/// so that a row hides the same positions in each panel.
constexpr Index panel_columns = 16 * hidden_stride;

RealView as_matrix(std::vector<double>& values, Index rows, Index cols) {
  return {values.data(), rows, cols, cols};
}

/// A subspace iteration on X, which is the scaled data with the last estimate in its gaps. Each
/// sweep gives U = X V and X^T U, from which come the leading singular triplets of X.
class FillIteration {
 public:
  FillIteration(const Communicator& comm, RowSource& data, const Survey& survey,
                const FillPlan& plan)
      : comm_(comm),
        input_(data, {.filler = NAN, .keeps_gaps = true}),
        survey_(survey),
        plan_(plan),
        shape_(data.shape()),
        own_(data.own_rows()),
        width_(shape_.doubles_per_row()),
        share_(even_share(width_, comm.size(), comm.rank())),
        rooms_(plan.threads) {
    comm_.agree([&] {
      if (plan.in_memory && !own_.empty()) held_ = Buffer<double>(own_.size() * width_);
      make_room(std::min<Index>(plan.patterns, 12));
    });
    finish_patterns(0);
  }

  Completion result;

  /// Returns the RMS error of the last estimate at the values that this sweep hides, if it does.
  double sweep(bool hiding) {
    const Index count = result.count;
    const Index height = plan_.block_rows(shape_, own_.size());
    std::vector<double>& sums = rooms_[0].sums;
    comm_.agree([&] {
      std::mutex mutex;
      Index next = own_.begin;
      run_workers(plan_.threads, [&](int worker) {
        Room& room = rooms_[worker];
        room.sums.assign(width_ * count + 2, 0);
        room.filled.resize(height * width_);
        room.read.resize(plan_.in_memory ? 0 : room.filled.size());
        std::unique_lock lock(mutex);
        while (next < own_.end) {
          // Blocks are read in their order, since a compressed source cannot go back.
          const Range rows{next, std::min(next + height, own_.end)};
          next = rows.end;
          const ConstRealView known = scaled_rows(rows, room.read);
          lock.unlock();
          absorb(rows, known, room.filled, hiding, room.sums);
          lock.lock();
        }
      });
    });
    for (const Room& other : std::span(rooms_).subspan(1))
      std::ranges::transform(sums, other.sums, sums.begin(), std::plus());
    loaded_ = plan_.in_memory;
    comm_.sum_each(sums);
    const double error = std::sqrt(sums[width_ * count] / std::max(sums.back(), 1.0));
    std::swap(result.patterns, sums);
    return error;
  }

  /// Whether more patterns are in use than when this was last asked, or all that may be.
  bool gained_patterns() {
    return std::exchange(used_before_, used_) < used_ || result.wants_more_patterns;
  }

  /// Makes the next estimate of the last sweep, with a threshold that is this share of the largest
  /// singular value. With `growing`, it adds patterns for a lower threshold to come.
  void shrink(double threshold, bool growing) {
    const Index count = result.count;
    RealMatrix gram = linalg::product(amounts(), Op::adjoint, amounts(), Op::plain);
    comm_.sum_each(gram.values());
    // U W is orthonormal, and X is about U W (X^T U W)^T. The SVD of that last factor does the
    // rest.
    const linalg::Eigen first = shared_eigen(comm_, gram);
    const Index rank = linalg::count_above(first.values, resolved * first.values[0]);
    const RealMatrix whiten =
        scaled_columns(first, rank, [](double x) { return 1 / std::sqrt(x); });
    // The old patterns have left room for this rank's share of that factor.
    const RealView right = as_matrix(rooms_[0].sums, share_.size(), rank);
    linalg::multiply_add(1, patterns().row_block(share_), Op::plain, whiten, Op::plain, 0, right);
    gram = linalg::product(right, Op::adjoint, right, Op::plain);
    comm_.sum_each(gram.values());
    const linalg::Eigen second = shared_eigen(comm_, gram);
    const double least = rank > 0 ? threshold * threshold * second.values[0] : 0;
    const Index used = linalg::count_above(second.values, least);
    // Spare patterns speed up the convergence of those in use, and are next to come into use.
    const Index wanted = std::min(plan_.patterns, used + (growing ? 6 + used / 3 : 4));
    const Index kept = std::min(wanted, linalg::count_above(second.values, 1e-3 * least));
    const RealMatrix to_right =
        scaled_columns(second, kept, [](double x) { return 1 / std::sqrt(x); });
    const RealMatrix shrunk = scaled_columns(
        second, kept, [&](double x) { return std::sqrt(x) * std::max(1 - least / x, 0.0); });
    const RealMatrix to_left = linalg::product(whiten, Op::plain, shrunk, Op::plain);
    std::vector<double> left;
    comm_.agree([&] {
      left = std::move(result.amounts);
      make_room(wanted);
    });
    linalg::multiply_add(1, as_matrix(left, own_.size(), count), Op::plain, to_left, Op::plain, 0,
                         amounts().left(kept));
    linalg::multiply_add(1, right, Op::plain, to_right, Op::plain, 0,
                         patterns().row_block(share_).left(kept));
    finish_patterns(kept);
    used_ = std::min(used, kept);
    result.wants_more_patterns = used == plan_.patterns;
  }

 private:
  /// What a thread works in. It is kept, since fresh memory would cost as much as a sweep.
  struct Room {
    std::vector<double> sums;  ///< X^T U, and then the squared error and the count of hidden values
    std::vector<double> filled;
    std::vector<double> read;
  };

  /// Gram matrices keep the squares of singular values down to this share of the largest.
  static constexpr double resolved = 1e-14;

  RealView amounts() { return as_matrix(result.amounts, own_.size(), result.count); }
  RealView patterns() { return as_matrix(result.patterns, width_, result.count); }

  /// The first `count` eigenvectors, each times a function of its value.
  static RealMatrix scaled_columns(const linalg::Eigen& eigen, Index count,
                                   const std::function<double(double)>& factor) {
    const Index size = std::ssize(eigen.values);
    RealMatrix columns(size, count);
    for (Index j = 0; j < count; ++j) {
      const double times = factor(eigen.values[j]);
      for (Index i = 0; i < size; ++i) columns(i, j) = times * eigen.vectors[i * size + j];
    }
    return columns;
  }

  /// For so many patterns, with amounts of zero.
  void make_room(Index count) {
    result.count = count;
    result.amounts.assign(own_.size() * count, 0);
    if (std::ssize(result.patterns) < width_ * count) result.patterns = std::vector<double>();
    result.patterns.resize(width_ * count);
  }

  /// Each rank has its share of the first `kept` patterns. Makes the others random and orthogonal
  /// to those, and gives every rank the whole of them all.
  void finish_patterns(Index kept) {
    const RealView old = patterns().row_block(share_).left(kept);
    const RealView fresh = patterns().row_block(share_).col_block({kept, result.count});
    for (Index i = 0; i < fresh.rows; ++i) {
      for (Index j = 0; j < fresh.cols; ++j)
        fresh(i, j) = random_uniform(seed_ + j, share_.begin + i) / std::sqrt(to_double(width_));
    }
    seed_ += fresh.cols;
    RealMatrix overlap = linalg::product(old, Op::adjoint, fresh, Op::plain);
    comm_.sum_each(overlap.values());
    linalg::multiply_add(-1, old, Op::plain, overlap, Op::plain, 1, fresh);
    comm_.exchange_shares(patterns());
  }

  ConstRealView scaled_rows(Range rows, std::vector<double>& buffer) {
    double* start =
        plan_.in_memory ? held_.data() + (rows.begin - own_.begin) * width_ : buffer.data();
    const RealView values{start, rows.size(), width_, width_};
    if (loaded_) return values;
    input_.read(rows, {start, static_cast<std::size_t>(rows.size() * width_)});
    for (Index row = rows.begin; row < rows.end; ++row) {
      const Complex mean = survey_.rows[row - own_.begin].mean;
      const std::array means{mean.real(), shape_.complex ? mean.imag() : mean.real()};
      const double factor = 1 / survey_.scale_of(row);
      const std::span<double> each = values.row(row - rows.begin);
      for (Index j = 0; j < width_; ++j) each[j] = (each[j] - means[j % 2]) * factor;
    }
    return values;
  }

  /// Puts the known values over the guesses in `to`, but for those from `hidden` on at every
  /// hidden_stride. Adds their squared errors and their count to the two `scores`.
  static void merge(std::span<const double> from, std::span<double> to, Index hidden,
                    std::span<double> scores) {
    std::array<double, panel_columns / hidden_stride + 1> guesses{};
    const Index width = std::ssize(to);
    for (Index n = 0, j = hidden; j < width; j += hidden_stride) guesses[n++] = to[j];
    linalg::with_widest_vectors([&]<class L>(L) TQDEIM_INLINE {
      for (Index j = 0; j < width; ++j) {
        const double guess = to[j];
        to[j] = std::isnan(from[j]) ? guess : from[j];
      }
    });
    double squares = 0;
    double count = 0;
    for (Index n = 0, j = hidden; j < width; j += hidden_stride) {
      to[j] = guesses[n++];
      if (std::isnan(from[j])) continue;
      squares += (to[j] - from[j]) * (to[j] - from[j]);
      ++count;
    }
    scores[0] += squares;
    scores[1] += count;
  }

  /// `filled` has room for the rows, and holds them as one panel of columns after the other.
  void absorb(Range rows, ConstRealView known, std::span<double> filled, bool hiding,
              std::vector<double>& sums) {
    const RealView block = amounts().row_block({rows.begin - own_.begin, rows.end - own_.begin});
    const RealMatrix before(block.left(used_));
    const auto panel = [&](Range columns) {
      return RealView{&filled[columns.begin * rows.size()], rows.size(), columns.size(),
                      columns.size()};
    };
    for_each_piece({0, width_}, panel_columns, [&](Range columns) {
      const RealView some = patterns().row_block(columns);
      linalg::multiply_add(1, before, Op::plain, some.left(used_), Op::adjoint, 0, panel(columns));
      for (Index i = 0; i < rows.size(); ++i) {
        const auto first = static_cast<Index>(random_bits(0, rows.begin + i) % hidden_stride);
        merge(known.col_block(columns).row(i), panel(columns).row(i), hiding ? first : width_,
              std::span(sums).last(2));
      }
      linalg::multiply_add(1, panel(columns), Op::plain, some, Op::plain, columns.begin > 0 ? 1 : 0,
                           block);
    });
    for_each_piece({0, width_}, panel_columns, [&](Range columns) {
      linalg::multiply_add(1, panel(columns), Op::adjoint, block, Op::plain, 1,
                           as_matrix(sums, width_, result.count).row_block(columns));
    });
  }

  const Communicator& comm_;
  InspectingReader input_;
  const Survey& survey_;
  const FillPlan& plan_;
  Shape shape_;
  Range own_;
  Index width_;
  Range share_;  ///< the rows of the patterns that this rank works out
  std::vector<Room> rooms_;
  Buffer<double> held_;
  bool loaded_ = false;
  Index used_ = 0;  ///< the patterns whose amounts are not zero
  Index used_before_ = 0;
  Index seed_ = 1;
};

/// A step that no place has gets the mean of that time over the samples, plus a straight line
/// through the deviations from it before and after.
void interpolate_steps(Completion& completion, std::span<const Index> known, Shape shape) {
  const Index stride = completion.count * (shape.complex ? 2 : 1);
  std::vector<double> mean(shape.times);
  std::vector<double> deviations(shape.times);
  for (Index j = 0; j < stride; ++j) {
    const auto at = [&](Index sample, Index time) -> double& {
      return completion.patterns[(sample * shape.times + time) * stride + j];
    };
    for (Index time = 0; time < shape.times; ++time) {
      double sum = 0;
      double count = 0;
      for (Index sample = 0; sample < shape.samples; ++sample) {
        if (known[sample * shape.times + time] == 0) continue;
        sum += at(sample, time);
        ++count;
      }
      mean[time] = count > 0 ? sum / count : NAN;
    }
    linalg::draw_lines(mean);
    for (Index sample = 0; sample < shape.samples; ++sample) {
      for (Index time = 0; time < shape.times; ++time)
        deviations[time] =
            known[sample * shape.times + time] > 0 ? at(sample, time) - mean[time] : NAN;
      linalg::draw_lines(deviations);
      for (Index time = 0; time < shape.times; ++time)
        at(sample, time) = mean[time] + deviations[time];
    }
  }
}

}  // namespace

Index FillPlan::most_patterns(Shape shape) {
  return std::min({shape.space, shape.doubles_per_row(), Index{256}});
}

Index FillPlan::block_rows(Shape shape, Index rows) const {
  const Index short_rows = 256 * kibibyte / (shape.doubles_per_row() * real_bytes);
  return std::clamp<Index>(std::max(patterns / 2, short_rows), 1, std::max<Index>(rows, 1));
}

double FillPlan::held_bytes(Shape shape, Index rows) const {
  if (patterns == 0) return 0;
  const double columns = to_double(shape.doubles_per_row());
  // The two factors, and a block of their product.
  return real_bytes * (to_double(patterns) * (to_double(rows) + columns) +
                       to_double(block_rows(shape, rows)) * columns);
}

double FillPlan::working_bytes(Shape shape, Index rows) const {
  if (patterns == 0) return 0;
  const double columns = to_double(shape.doubles_per_row());
  // Each factor with its successor, MPI's copy of the sums, and for each thread its own sums and
  // two blocks.
  const double factors = to_double(patterns) * (2 * to_double(rows) + (3 + threads) * columns);
  const double blocks = 2 * threads * to_double(block_rows(shape, rows)) * columns;
  return real_bytes * (factors + blocks + (in_memory ? to_double(rows) * columns : 0));
}

Completion complete(const Communicator& comm, RowSource& data, const Survey& survey,
                    const FillPlan& plan, const Resources& resources) {
  const Shape shape = data.shape();
  // Work is counted in patterns, summed over the sweeps, and never in seconds, so that the machine
  // decides nothing. Large data gets what keeps the fill within 15 plain fits, and small data 2e10
  // operations.
  const double allowed =
      std::max(700.0, 2e10 / (6 * to_double(shape.space) * to_double(shape.doubles_per_row())));
  const double sweeps_at_most = std::clamp(std::floor(allowed / 1000), 1.0, 12.0);
  const double fall = sweeps_at_most > 1 ? 0.6 : 0.5;
  constexpr double least_threshold = 1e-6;

  FillIteration iteration(comm, data, survey, plan);
  double spent = 0;
  const auto sweep = [&](bool hiding) {
    spent += to_double(iteration.result.count);
    report_progress(comm, resources, "fill", std::min(spent / allowed, 1.0));
    return iteration.sweep(hiding);
  };
  double error = sweep(true);
  double least_error = error;
  double best_threshold = 1;
  // The end comes with two thresholds in a row that gain less than 0.3 %, or one that loses 2 %.
  int idle = 0;
  for (double threshold = fall; threshold > least_threshold && idle < 2; threshold *= fall) {
    if (spent + 3 * to_double(iteration.result.count) > allowed) break;
    for (int done = 0; done < sweeps_at_most; ++done) {
      iteration.shrink(threshold, true);
      const double before = std::exchange(error, sweep(true));
      if (done > 0 && std::abs(error - before) < 0.002 * before) break;
    }
    if (error > 1.02 * least_error) break;
    // A dominant pattern leaves a wide gap in which a lower threshold changes nothing.
    idle = iteration.gained_patterns() && error > 0.997 * least_error ? idle + 1 : 0;
    if (error < least_error) std::tie(least_error, best_threshold) = std::pair(error, threshold);
  }
  for (int done = 0; done < sweeps_at_most; ++done) {
    iteration.shrink(best_threshold, false);
    sweep(false);
  }
  iteration.shrink(best_threshold, false);
  Completion completion = std::move(iteration.result);
  completion.error = least_error;
  if (std::ranges::count(survey.at_step, 0) > 0)
    interpolate_steps(completion, survey.at_step, shape);
  return completion;
}

}  // namespace tqdeim
