#include "method/basis/patterns.hpp"

#include <cmath>

#include "core/buffer.hpp"
#include "core/random.hpp"
#include "core/threads.hpp"
#include "linalg/real.hpp"
#include "parallel/together.hpp"

// With A the rows x instants matrix, a sweep forms Y = A Z and A^T Y from each block of rows while
// it is in cache. After the second, the patterns are Y M for a small M, and so their exact amounts
// (A^T Y) M need no third.
namespace tqdeim {
namespace {

using linalg::Op;

/// A random one of each `stride` positions below `count`, so that no cycle of the data is missed.
std::vector<Index> one_in_each(Index stride, Index count, Index seed) {
  std::vector<Index> chosen;
  for_each_piece({0, count}, stride, [&](Range cell) {
    chosen.push_back(cell.begin + random_below(seed, cell.begin, cell.size()));
  });
  return chosen;
}

/// Samples give way first, down to a few dozen. Each keeps other times, since a time that none has,
/// such as the very first, can be unlike all others.
void choose_instants(Shape shape, Index most, Patterns& patterns) {
  const Index most_samples = std::min(most, std::max<Index>(most_instants / shape.times, 64));
  const std::vector<Index> samples =
      one_in_each(ceil_div(shape.samples, most_samples), shape.samples, -1);
  patterns.stride = ceil_div(shape.times, std::max<Index>(most / std::ssize(samples), 1));
  for (const Index sample : samples) {
    for (const Index time : one_in_each(patterns.stride, shape.times, sample))
      patterns.steps.push_back(sample * shape.times + time);
  }
}

class Iteration {
 public:
  Iteration(const Layout& layout, const Unfolding& unfolding, Index instants,
            const Resources& resources)
      : comm_(layout.comm()),
        own_(layout.own_rows()),
        unfolding_(unfolding),
        resources_(resources),
        parts_(unfolding.shape.complex ? 2 : 1) {
    choose_instants(unfolding.shape, instants, found_);
  }

  std::optional<Patterns> run(Index wanted) {
    const Index columns = std::ssize(found_.steps) * parts_;
    const Index count = std::min({wanted, columns, unfolding_.shape.space});
    comm_.agree([&] {
      right_ = RealMatrix(columns, count);
      next_ = RealMatrix(columns, count);
      found_.vectors = RealMatrix(own_.size(), count);
      found_.rest.resize(own_.size());
    });
    if (count == unfolding_.shape.space) return of_few_places();
    for (Index i = 0; i < columns * count; ++i) right_.values()[i] = random_uniform(0, i);
    sweep(0, true);
    if (unfolding_.after_first_sweep() < 0) return std::nullopt;
    std::swap(right_, next_);
    comm_.on_root([&] { linalg::orthonormalise_columns(right_.view()); });
    comm_.broadcast_bytes(std::as_writable_bytes(right_.values()), 0);
    sweep(1, true);
    right_ = {};
    // The Gram matrix costs half the digits of the weak patterns, which a second pass brings back.
    turn_left(turn_right(directions_of(found_.vectors, true), true));
    const RealMatrix second = turn_right(directions_of(found_.vectors, true), true);
    turn_left(linalg::product(second, Op::plain, turn_right(directions_of(next_, false), false),
                              Op::plain));
    return finish();
  }

 private:
  /// With a pattern for each place there is no subspace to find, and Y is the identity.
  std::optional<Patterns> of_few_places() {
    for (Index i = 0; i < own_.size(); ++i) found_.vectors(i, own_.begin + i) = 1;
    sweep(1, false);
    if (unfolding_.after_first_sweep() < 0) return std::nullopt;
    right_ = {};
    turn_left(turn_right(directions_of(next_, false), false));
    return finish();
  }

  void read_block(Range rows, RealView block) {
    const Index width = unfolding_.shape.doubles_per_row();
    if (block.cols == width) {
      unfolding_.read(rows, {block.data, static_cast<std::size_t>(rows.size() * width)});
      return;
    }
    whole_row_.resize(width);
    for (Index i = 0; i < rows.size(); ++i) {
      unfolding_.read({rows.begin + i, rows.begin + i + 1}, whole_row_);
      for (double* to = &block(i, 0); const Index step : found_.steps) {
        for (Index part = 0; part < parts_; ++part) *to++ = whole_row_[step * parts_ + part];
      }
    }
  }

  void in_threads(Index count, const std::function<void(Range)>& work) const {
    for_each_item(resources_.threads, resources_,
                  [&](Index part) { work(even_share(count, resources_.threads, part)); });
  }

  void sweep(Index number, bool forms_left) {
    comm_.agree([&] {
      std::ranges::fill(next_.values(), 0);
      // Picking a few instants out of whole rows takes longer than the products with them.
      const Index width = right_.rows();
      const bool keeps = forms_left && 2 * width <= unfolding_.shape.doubles_per_row() &&
                         to_double(own_.size() * width) * real_bytes < unfolding_.spare;
      const bool reads = !keeps || number == 0;
      if (reads)
        read_ = Buffer<double>(
            width * (keeps ? own_.size() : std::min(unfolding_.panel_rows, own_.size())));
      for_each_piece({0, own_.size()}, unfolding_.panel_rows, [&](Range rows) {
        const RealView block{read_.data() + (keeps ? rows.begin * width : 0), rows.size(), width,
                             width};
        const RealView left = found_.vectors.view().row_block(rows);
        if (reads) read_block({own_.begin + rows.begin, own_.begin + rows.end}, block);
        in_threads(rows.size(), [&](Range some) {
          if (forms_left)
            linalg::multiply_add(1, block.row_block(some), Op::plain, right_, Op::plain, 0,
                                 left.row_block(some));
          for (Index i = some.begin; i < some.end; ++i)
            found_.rest[rows.begin + i] = linalg::squared_norm(block.row(i));
        });
        in_threads(block.cols, [&](Range some) {
          linalg::multiply_add(1, block.col_block(some), Op::adjoint, left, Op::plain, 1,
                               next_.view().row_block(some));
        });
        if (resources_.progress)
          resources_.progress(
              "patterns", (to_double(number) + to_double(rows.end) / to_double(own_.size())) / 2);
      });
      if (!keeps || number > 0) read_ = {};
    });
    comm_.sum_each(next_.values());
  }

  /// The eigenvectors of a^T a, where `a` is `shared_out` over the ranks or whole on each.
  [[nodiscard]] linalg::Eigen directions_of(const RealMatrix& a, bool shared_out) const {
    RealMatrix gram(a.cols(), a.cols());
    linalg::add_gram(a, gram.view());
    if (shared_out) comm_.sum_each(gram.values());
    return shared_eigen(comm_, gram);
  }

  /// Turns the amounts into these directions, perhaps scaled to patterns of length 1. Returns the
  /// map, which the patterns must follow.
  RealMatrix turn_right(linalg::Eigen eigen, bool normalise) {
    const Index size = std::ssize(eigen.values);
    eigen.values.resize(linalg::count_above(eigen.values, 1e-14 * eigen.values[0]));
    const RealView map{eigen.vectors.data(), size, std::ssize(eigen.values), size};
    for (Index i = 0; normalise && i < size; ++i) {
      for (Index j = 0; j < map.cols; ++j) map(i, j) /= std::sqrt(eigen.values[j]);
    }
    comm_.agree([&] { next_ = linalg::product(next_, Op::plain, map, Op::plain); });
    found_.values = std::move(eigen.values);
    return RealMatrix(map);
  }

  void turn_left(const RealMatrix& map) {
    const RealView left = found_.vectors.view();
    comm_.agree([&] {
      in_threads(left.rows, [&](Range share) {
        for_each_piece(share, 512, [&](Range rows) {
          copy(linalg::product(left.row_block(rows), Op::plain, map, Op::plain),
               left.row_block(rows).left(map.cols()));
        });
      });
      if (map.cols() < left.cols) found_.vectors = RealMatrix(left.left(map.cols()));
    });
  }

  Patterns finish() {
    const Index instants = std::ssize(found_.steps);
    for (Index i = 0; i < own_.size(); ++i) {
      double& rest = found_.rest[i];
      for (Index j = 0; j < found_.count(); ++j)
        rest -= found_.values[j] * found_.vectors(i, j) * found_.vectors(i, j);
      rest = std::max(rest, 0.0) / to_double(instants);
    }
    const double all = to_double(unfolding_.shape.samples * unfolding_.shape.times);
    for (double& value : found_.values) value = std::sqrt(value * all / to_double(instants));
    next_.reshape(instants, parts_ * found_.count());
    found_.amounts = std::move(next_);
    return std::move(found_);
  }

  const Communicator& comm_;
  Range own_;
  const Unfolding& unfolding_;
  const Resources& resources_;
  Index parts_;
  Patterns found_;
  RealMatrix right_;     ///< Z
  RealMatrix next_;      ///< A^T Y
  Buffer<double> read_;  ///< rows of A
  std::vector<double> whole_row_;
};

}  // namespace

std::optional<Patterns> learn_patterns(const Layout& layout, const Unfolding& unfolding,
                                       Index count, Index instants, const Resources& resources) {
  return Iteration(layout, unfolding, instants, resources).run(count);
}

}  // namespace tqdeim
